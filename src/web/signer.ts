export interface Draft {
  kind: number
  created_at: number
  tags: string[][]
  content: string
}

/** An extension or a remote signer. It fails with a Problem. */
export interface Signer {
  /** For messages: "your extension". */
  name: string
  sign(draft: Draft): Promise<object>
  close?(): Promise<void>
}

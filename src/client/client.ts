// For an app that already has a signer: signs in, keeps a token fresh in every tab, and signs out.
// It imports nothing, and runs in browsers and in Node.

export interface EventTemplate {
  kind: number
  created_at: number
  tags: string[][]
  content: string
}

/** NIP-07's `signEvent`. */
export interface Signer {
  signEvent(event: EventTemplate): object | Promise<object>
}

export interface ClientStorage {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>
  setItem(key: string, value: string): unknown
  removeItem(key: string): unknown
}

export interface ClientOptions {
  /** PUBLIC_URL, or your app's own base URL if it passes /auth/nostr/ on. */
  url: string
  /** By default `window.nostr`. */
  signer?: Signer | undefined
  /** By default `localStorage`, or else memory. */
  storage?: ClientStorage | undefined
  /** For the requests to the service. By default the global one. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined
}

export interface User {
  pubkey: string
  npub: string
}

export interface Client {
  /** Asks for one signature, or for two if this device's clock is wrong. */
  signIn(): Promise<User>
  getUser(): Promise<User | undefined>
  /** An access token that is good now, or undefined when signed out. It never asks the signer. */
  getToken(options?: { resource?: string | undefined }): Promise<string | undefined>
  /** `fetch` with that token. After a 401 it refreshes, and tries once more. */
  fetch(
    input: string | URL | Request,
    init?: RequestInit & { resource?: string | undefined },
  ): Promise<Response>
  /** Ends the session at the service, and here even if the service cannot be reached. */
  signOut(): Promise<void>
  /** Calls the listener whenever the user changes, in any tab. Gives a function that stops that. */
  onChange(listener: (user: User | undefined) => void): () => void
}

/** `code` is the service's. It is "unavailable" if the service gave no answer, and "no_signer" if there is no signer. */
export class AuthError extends Error {
  code: string
  serverTime: number | undefined

  constructor(code: string, message: string, details: { cause?: unknown; serverTime?: number } = {}) {
    super(message, details)
    this.code = code
    this.serverTime = details.serverTime
  }
}

interface TokenAnswer extends User {
  access_token: string
  expires_in: number
  refresh_token?: string
}

interface ErrorAnswer {
  error: string
  error_description: string
  server_time: number
}

/** Times are this device's, so a clock that is merely wrong does no harm. */
interface Token {
  value: string
  askedAt: number
  life: number
}

interface Session {
  version: 1
  user: User
  refreshToken?: string | undefined
  /** Set from the first time that the refresh token is sent, until an answer comes. */
  retryKey?: string | undefined
  /** By resource. That of the default audience is under "". */
  tokens: Record<string, Token>
}

const TIMEOUT_MS = 15_000
/** A token is replaced this long before it expires. */
const MARGIN_MS = 30_000
/** One tab's write to localStorage takes a moment to reach the others. */
const SETTLE_MS = 50

const browser = globalThis as unknown as Partial<
  Pick<EventTarget, 'addEventListener' | 'removeEventListener'>
> & {
  nostr?: Signer
  location?: { href: string }
  localStorage: ClientStorage
  navigator?: { locks?: { request(name: string, options: object, held: () => unknown): Promise<void> } }
}

const randomText = (): string => crypto.getRandomValues(new Uint8Array(20)).join('.')
const settle = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, SETTLE_MS))

function isGood(token: Token | undefined, margin: number): token is Token {
  const age = token ? Date.now() - token.askedAt : -1
  return token !== undefined && age >= 0 && age < token.life - Math.min(margin, token.life / 2)
}

function defaultStorage(): ClientStorage {
  try {
    // A browser that blocks storage throws here.
    if (browser.location && browser.localStorage) return browser.localStorage
  } catch {}
  const items = new Map<string, string>()
  return {
    getItem: (key) => items.get(key),
    setItem: (key, value) => items.set(key, value),
    removeItem: (key) => items.delete(key),
  }
}

/** Gives a function that runs tasks one after another. */
function queue(): <Result>(task: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve()
  return (task) => {
    const result = last.then(task)
    last = result.catch(() => {})
    return result
  }
}

export function createClient(options: ClientOptions): Client {
  const routes = `${new URL(options.url, browser.location?.href).href.replace(/\/+$/, '')}/auth/nostr/`
  const name = `nostr-auth ${routes}`
  const storage = options.storage ?? defaultStorage()
  const [inStorage, inRefresh] = [queue(), queue()]
  const watchers = new Set<() => void>()

  async function post<Answer>(route: string, fields: object): Promise<Answer> {
    let status = 0
    let body: Partial<TokenAnswer & ErrorAnswer> | undefined
    let cause: unknown
    try {
      const response = await (options.fetch ?? fetch)(routes + route, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(fields),
        // Whoever a redirect led to could spend what was sent.
        redirect: 'manual',
        keepalive: route === 'revoke',
        signal: AbortSignal.timeout?.(TIMEOUT_MS),
      })
      status = response.status
      body = (await response.json()) as object
    } catch (error) {
      cause = error
    }
    if (status === 200 && (body?.access_token || route === 'revoke')) return body as Answer
    throw body?.error
      ? new AuthError(body.error, body.error_description ?? '', { serverTime: body.server_time })
      : new AuthError(
          'unavailable',
          `There is no answer from ${routes}${route}, or CORS_ORIGINS lacks this page's origin.`,
          { cause },
        )
  }

  /** Reads the session, and stores what `change` makes of it. */
  function edit(change = (session?: Session) => session): Promise<Session | undefined> {
    return inStorage(async () => {
      const before = parse(await storage.getItem(name))
      const after = change(before)
      if (after !== before)
        await (after ? storage.setItem(name, JSON.stringify(after)) : storage.removeItem(name))
      if (after?.user.pubkey !== before?.user.pubkey) announce()
      return after
    })
  }

  function announce(): void {
    for (const look of watchers) look()
    const channel = globalThis.BroadcastChannel && new BroadcastChannel(name)
    channel?.postMessage(0)
    channel?.close()
  }

  /** Web Locks exist only in a secure context, and a frozen tab may keep one. The service forgives tabs that overlap. */
  async function alone<Result>(task: () => Promise<Result>): Promise<Result> {
    let result: Promise<Result> | undefined
    await new Promise<void>((begun) => {
      const held = (): Promise<void> => {
        result = task()
        begun()
        return result.then(settle, settle)
      }
      const locking = browser.navigator?.locks?.request(
        name,
        { signal: AbortSignal.timeout?.(TIMEOUT_MS) },
        held,
      )
      if (locking) locking.catch(() => begun())
      else begun()
    })
    return result ?? task()
  }

  /** Gives a token other than the `refused` one. */
  async function tokenFor(resource = '', refused?: string): Promise<string | undefined> {
    const usable = (session: Session | undefined, margin: number): string | undefined => {
      const token = session?.tokens[resource]
      return isGood(token, margin) && token.value !== refused ? token.value : undefined
    }
    async function refresh(): Promise<string | undefined> {
      const needsOne = (one?: Session): one is Session => Boolean(one) && !usable(one, MARGIN_MS)
      await edit((one) => (needsOne(one) && !one.retryKey ? { ...one, retryKey: randomText() } : one))
      // Two tabs without a lock may each have stored a key. Both must send the one that stayed.
      if (!browser.navigator?.locks) await settle()
      const session = await edit()
      if (!needsOne(session)) return usable(session, MARGIN_MS)
      const { refreshToken, retryKey } = session
      // A sign-out, another key or another tab's refresh may come while the request is under way.
      const ifSame = (next: (same: Session) => Session | undefined) => (now?: Session) =>
        now && now.refreshToken === refreshToken ? next(now) : now
      if (!refreshToken) {
        if (resource)
          throw new AuthError('invalid_target', 'With SESSION_TTL=0 there is only the token of the login.')
        return usable(await edit(ifSame((same) => (usable(same, 0) ? same : undefined))), 0)
      }
      if (!retryKey) return refresh()
      const askedAt = Date.now()
      try {
        const fields = {
          grant_type: 'refresh_token',
          refresh_token: refreshToken,
          retry_key: retryKey,
          resource,
        }
        const answer = await post<TokenAnswer>('token', fields)
        const after = await edit(ifSame(({ tokens }) => sessionFrom(answer, askedAt, resource, tokens)))
        return after?.refreshToken === answer.refresh_token ? answer.access_token : refresh()
      } catch (error) {
        const { code } = error as AuthError
        if (code === 'invalid_grant') return edit(ifSame(() => undefined)).then(refresh)
        const stillGood = /unavailable|overloaded|rate_limited/.test(code) && usable(await edit(), 0)
        if (stillGood) return stillGood
        throw error
      }
    }
    const session = await edit()
    return session && (usable(session, MARGIN_MS) ?? inRefresh(() => alone(refresh)))
  }

  /** Stores this session in place of the present one, and ends that at the service. */
  async function replaceSession(next?: Session): Promise<unknown> {
    let token: string | undefined
    await edit((present) => {
      token = present?.refreshToken
      return next
    })
    return token && post('revoke', { token }).catch(() => {})
  }

  async function signIn(serverTime?: number): Promise<User> {
    const signer = options.signer ?? browser.nostr
    if (!signer)
      throw new AuthError(
        'no_signer',
        'There is no signer. Install a Nostr extension, or pass one to createClient.',
      )
    const event = await signer.signEvent({
      kind: 27235,
      created_at: serverTime ?? Math.floor(Date.now() / 1000),
      tags: [
        ['u', `${routes}login`],
        ['method', 'POST'],
        ['nonce', randomText()],
      ],
      content: '',
    })
    const askedAt = Date.now()
    try {
      const session = sessionFrom(await post<TokenAnswer>('login', { event }), askedAt)
      await replaceSession(session)
      return session.user
    } catch (error) {
      if (serverTime || !(error as AuthError).serverTime) throw error
      return signIn((error as AuthError).serverTime)
    }
  }

  const getUser = async (): Promise<User | undefined> => (await edit())?.user

  return {
    signIn: () => signIn(),
    getUser,
    getToken: (wanted) => tokenFor(wanted?.resource),
    async fetch(input, { resource, ...init } = {}) {
      const request = new Request(input, init)
      const send = (own: Request, token?: string): Promise<Response> => {
        if (token) own.headers.set('authorization', `Bearer ${token}`)
        return fetch(own)
      }
      const [user, token] = [await getUser(), await tokenFor(resource)]
      const response = await send(request.clone(), token)
      const fresh = response.status === 401 && token && (await tokenFor(resource, token))
      // A request that one user made is never sent again as another.
      return fresh && (await getUser())?.pubkey === user?.pubkey ? send(request, fresh) : response
    },
    signOut: async () => void (await replaceSession()),
    onChange(listener) {
      let last = getUser()
      function look(): void {
        const [before, now] = [last, getUser()]
        last = now
        void Promise.all([before, now]).then(([one, other]) => {
          if (watchers.has(look) && one?.pubkey !== other?.pubkey) listener(other)
        })
      }
      const channel = globalThis.BroadcastChannel && new BroadcastChannel(name)
      if (channel)
        channel.onmessage = look
        // In Node, it would keep the process running.
      ;(channel as { unref?(): void } | undefined)?.unref?.()
      watchers.add(look)
      browser.addEventListener?.('storage', look)
      return () => {
        watchers.delete(look)
        browser.removeEventListener?.('storage', look)
        channel?.close()
      }
    },
  }
}

function sessionFrom(
  answer: TokenAnswer,
  askedAt: number,
  resource = '',
  others?: Session['tokens'],
): Session {
  const { pubkey, npub, access_token: value, expires_in, refresh_token: refreshToken } = answer
  // The service counts whole seconds, so up to one of them has passed already.
  const tokens = { ...others, [resource]: { value, askedAt, life: (expires_in - 1) * 1000 } }
  return { version: 1, user: { pubkey, npub }, refreshToken, tokens }
}

/** What is damaged, or from a later release, counts as signed out. */
function parse(text: string | null | undefined): Session | undefined {
  try {
    const session = JSON.parse(text ?? '')
    return session.version === 1 && session.user.pubkey && session.tokens ? session : undefined
  } catch {
    return undefined
  }
}

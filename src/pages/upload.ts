// A form with a file.

import type { FastifyRequest } from 'fastify'
import { rawBody } from '../core/http/request.js'
import { Refusal } from '../util/errors.js'
import { t } from '../util/sentence.js'

const MAX_PARTS = 10

/** Gives the file, and leaves the other fields as the body of an ordinary form. */
export async function takeUpload(request: FastifyRequest): Promise<Buffer | undefined> {
  const body = rawBody(request)
  const boundary = /^--([\w'()+,./:=?-]{1,70})\r\n/.exec(body.toString('latin1', 0, 80))?.[1]
  if (!boundary) return undefined
  const headers = { 'content-type': `multipart/form-data; boundary="${boundary}"` }
  const isFew = body.toString('latin1').split(`--${boundary}`, MAX_PARTS + 1).length <= MAX_PARTS
  const form =
    isFew && (await new Response(new Uint8Array(body), { headers }).formData().catch(() => undefined))
  if (!form) throw new Refusal('invalid_request', t('The file did not arrive whole. Try again.'))
  const texts = new URLSearchParams()
  form.forEach((value, name) => {
    if (typeof value === 'string') texts.append(name, value)
  })
  request.body = Buffer.from(String(texts))
  const file = form.get('file')
  return file instanceof Blob ? Buffer.from(await file.arrayBuffer()) : undefined
}

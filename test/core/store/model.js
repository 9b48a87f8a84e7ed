// Random operations race on two replicas whose clocks differ, and a plain model says what must be left.

import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { AccessPolicy } from '../../../dist/access/policy.js'
import { loadConfig } from '../../../dist/config/config.js'
import { openToAll } from '../../../dist/core/access.js'
import { assembleCore } from '../../../dist/core/core.js'
import { authenticate } from '../../../dist/core/sessions/authenticate.js'
import { ALL_KINDS } from '../../../dist/core/sessions/kinds.js'
import { refreshLogin } from '../../../dist/core/sessions/refresh.js'
import { sessionIdOf } from '../../../dist/core/sessions/secrets.js'
import { browserOf, only } from '../../../dist/core/sessions/sessions.js'
import { openSignIn } from '../../../dist/core/sessions/sign-in.js'
import { issueCode } from '../../../dist/features/oidc/codes.js'
import { exchangeCode } from '../../../dist/features/oidc/grants/authorization-code.js'
import { refreshGrant } from '../../../dist/features/oidc/grants/refresh-token.js'

import { memoryLog } from '../../helpers/app.js'
import { newUser } from '../../helpers/events.js'

const CLIENT = { id: 'spa', audience: 'api', profile: [] }
const OPERATIONS = [
  'signIn',
  'code',
  'code',
  'code',
  'exchange',
  'exchange',
  'exchange',
  'refresh',
  'revoke',
  'signOut',
  'endAll',
]

const callWith = (fields) => ({
  request: { body: Buffer.from(JSON.stringify(fields)) },
  caller: { client: CLIENT },
})

/** Each call to the store waits some turns first, so that the steps of racing operations interleave. */
function replica(store, skew, delays) {
  const slow = new Proxy(store, {
    get(target, name) {
      if (typeof target[name] !== 'function') return target[name]
      return async (...args) => {
        for (let turn = delays.next().value; turn > 0; turn--) await nextTurn()
        return target[name](...args)
      }
    },
  })
  const config = loadConfig({ SINGLE_SIGN_ON: 'true', MAX_SESSIONS: '0', RATE_LIMIT_PUBKEY: '0' })
  const parts = {
    config,
    clock: () => Date.now() + skew,
    store: slow,
    policy: new AccessPolicy(),
    replicaId: `${skew}`,
  }
  const access = { ...openToAll(config), client: () => CLIENT }
  return {
    ...assembleCore({ ...parts, log: memoryLog().log }, access),
    clients: new Map([['spa', CLIENT]]),
    tokens: { issue: async () => ({}) },
  }
}

async function play(store, rounds, delays) {
  const replicas = [replica(store, 0, delays), replica(store, 15_000, delays)]
  const users = [newUser().pubkey, newUser().pubkey]
  const [held, codes] = [[], []]
  const usable = async (parts, { token }) => {
    const verdict = await authenticate(parts, { kind: 'refresh token', token }, ALL_KINDS)
    return verdict !== undefined && !verdict.fault
  }
  const hold = (token, fields) =>
    held[held.push({ token, ...sessionIdOf(token), isLive: true, ...fields }) - 1]
  const failure = (error) => (error.code === 'invalid_grant' ? undefined : Promise.reject(error))
  const signIn = async (parts, pubkey) =>
    hold((await openSignIn(parts, pubkey, [])).refreshToken, { isNew: true })
  for (const pubkey of [...users, ...users]) await signIn(replicas[0], pubkey)

  for (const round of rounds) {
    const [endings, refused, before] = [[], [], [...held]]
    for (const one of held) one.isNew = false
    const dependsOn = (parent) => (one) => one === parent || (one.signIn === parent && !one.isOffline)
    const pick = (list, index) => list[index % list.length]
    const signIns = before.filter((one) => !one.signIn && one.isLive)
    const operations = {
      signIn: (parts, index) => signIn(parts, pick(users, index)),
      async code(parts, index) {
        const parent = pick(signIns, index)
        const session = parent && (await parts.sessions.find(parent))
        const terms = { clientId: 'spa', redirectUri: 'uri', scope: index & 8 ? 'offline_access' : '' }
        if (session)
          codes.push({
            parent,
            terms,
            code: await issueCode(parts, session, { kind: 'client', app: 'spa', terms, countAddress() {} }),
          })
      },
      async exchange(parts) {
        const { code, parent, terms } = codes.shift() ?? {}
        if (!code) return
        const answer = await exchangeCode(parts, callWith({ code, redirect_uri: 'uri' })).catch(failure)
        if (answer)
          hold(answer.refresh_token, { signIn: parent, isOffline: terms.scope !== '', isLive: parent.isLive })
        else refused.push(parent)
      },
      async refresh(parts, index) {
        const one = pick(before, index)
        const answer = await (one.signIn
          ? refreshGrant(parts, callWith({ refresh_token: one.token }))
          : refreshLogin({ parts, ...callWith({ refresh_token: one.token }) })
        ).catch(failure)
        if (answer && !one.isLive) throw new Error('An ended session was refreshed.')
        if (answer) one.token = answer.refresh_token
        else refused.push(one)
      },
      async revoke(parts, index) {
        const one = pick(before, index)
        endings.push(dependsOn(one))
        await parts.sessions.end(one.pubkey, only(one.sid))
      },
      async signOut(parts, index) {
        const one = pick(signIns, index)
        const session = one && (await parts.sessions.find(one))
        if (!session) return
        endings.push(dependsOn(one))
        await parts.sessions.end(one.pubkey, browserOf(session))
      },
      async endAll(parts, index) {
        const pubkey = pick(users, index)
        endings.push((one) => one.pubkey === pubkey)
        await parts.sessions.endAll(pubkey)
      },
    }
    await Promise.all(round.map(([name, at, index]) => operations[name](replicas[at], index)))

    for (const one of held) {
      // A sign-in that races an ending may fall on either side of it.
      if (endings.some((covers) => covers(one)))
        one.isLive = one.isNew === true && (await usable(replicas[0], one))
    }
    if (refused.some((one) => one.isLive)) throw new Error('Something was refused that no ending covered.')
    const actual = await Promise.all(held.map((one, index) => usable(replicas[index % 2], one)))
    const wrong = held.find((one, index) => actual[index] !== one.isLive)
    if (wrong) throw new Error(`${wrong.sid} ${wrong.isLive ? 'was lost' : 'outlived its ending'}.`)
  }
  for (const pubkey of users) await replicas[0].sessions.endAll(pubkey)
}

export function checkModel(store) {
  const operation = fc.tuple(fc.constantFrom(...OPERATIONS), fc.nat(1), fc.nat(1000))
  const rounds = fc.array(fc.array(operation, { minLength: 2, maxLength: 4 }), {
    minLength: 12,
    maxLength: 12,
  })
  const delays = fc.infiniteStream(fc.nat(4))
  const property = fc.asyncProperty(fc.noBias(rounds), delays, (rounds, delays) =>
    play(store, rounds, delays),
  )
  return fc.assert(property, { seed: 27235, numRuns: 60, endOnFailure: true, includeErrorInReport: true })
}

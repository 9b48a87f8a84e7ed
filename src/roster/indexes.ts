// Ways to find something among a roster's keys. Each is built when it is first needed, once for each revision.
import type { Entry, PersonalToken, Roster } from './roster.js'

function indexOf<Index>(build: (entries: Iterable<Entry>) => Index): (roster: Roster) => Index {
  const built = new WeakMap<Roster['keys'], Index>()
  return ({ keys }) => {
    if (!built.has(keys)) built.set(keys, build(keys.values()))
    return built.get(keys) as Index
  }
}

export const tokensByHash = indexOf(
  (entries): ReadonlyMap<string, { pubkey: string; token: PersonalToken }> => {
    const index = new Map()
    for (const { pubkey, tokens = [] } of entries)
      for (const token of tokens) index.set(token.hash, { pubkey, token })
    return index
  },
)

/** An earlier release let several keys have one credential id. Such an id has no owner here. */
export const ownersByCredential = indexOf((entries): ReadonlyMap<string, string | undefined> => {
  const index = new Map<string, string | undefined>()
  for (const { pubkey, passkeys = [] } of entries)
    for (const { credential_id } of passkeys)
      index.set(
        credential_id,
        index.has(credential_id) && index.get(credential_id) !== pubkey ? undefined : pubkey,
      )
  return index
})

/** The members who have an end, the earliest first. */
export const endsIn = indexOf((entries): readonly { pubkey: string; until: number; ended: boolean }[] =>
  [...entries]
    .flatMap(({ pubkey, member }) =>
      member?.until ? { pubkey, until: member.until, ended: member.ended === true } : [],
    )
    .sort((a, b) => a.until - b.until),
)

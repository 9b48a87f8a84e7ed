import type { Config } from '../../config/config.js'
import type { Repeater } from '../../util/repeater.js'
import type { AccessPolicy } from '../policy.js'
import { type ListParts, MemberList } from './member-list.js'

const EDIT_INTERVAL = 200

/** Keeps `policy.lists` up to date. The start waits for the saved copies, and nothing waits for a relay. */
export async function followLists(
  policy: AccessPolicy,
  parts: ListParts & { config: Pick<Config, 'listRefresh'> },
  repeater: Repeater,
): Promise<void> {
  /** Gives the lists that an edit has added or written differently. */
  function followEdits(): MemberList[] {
    const before = policy.lists
    const edited: MemberList[] = []
    policy.lists = new Map(
      policy.rules.lists.map(({ source }) => {
        const list = before.get(source.id) ?? new MemberList(source, parts)
        if (!before.has(source.id) || list.source.name !== source.name) edited.push(list)
        return [source.id, Object.assign(list, { source })]
      }),
    )
    return edited
  }
  const refresh = (lists: Iterable<MemberList>): void => {
    for (const list of lists) void list.refresh()
  }

  await Promise.all(followEdits().map((list) => list.syncCopies()))
  refresh(policy.lists.values())
  repeater.every(EDIT_INTERVAL, async () => refresh(followEdits()))
  repeater.every(1000, async () => refresh([...policy.lists.values()].filter((list) => !list.isRestored)))
  repeater.every(parts.config.listRefresh * 1000, async () => refresh(policy.lists.values()))
}

import { EVENT_ID, getScalarValue, parseEvents, SCALAR_STYLE, YAMLException } from 'js-yaml'

/** A scalar stays text, so that a hex key of only digits is not read as a number. */
export interface YamlNode {
  kind: 'text' | 'list' | 'map'
  text: string
  /** A scalar with no quotes, which may stand for a number or a boolean. */
  isPlain?: boolean
  /** For a map: key, value, key, value. */
  items: YamlNode[]
  offset: number
}

export class YamlFault extends Error {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message)
  }
}

/**
 * Gives the nodes with their places, which js-yaml's own load() drops. js-yaml, because the yaml
 * package needs over 2 s for 100,000 users.
 */
export function parseYamlTree(source: string): YamlNode | undefined {
  const documents: YamlNode[] = []
  const open: YamlNode[][] = []
  const anchors = new Map<string, YamlNode>()
  let offset = 0
  for (const event of readEvents(source)) {
    if (event.type === EVENT_ID.DOCUMENT) open.push(documents)
    else if (event.type === EVENT_ID.POP) open.pop()
    else if (event.type === EVENT_ID.ALIAS) {
      const node = anchors.get(source.slice(event.anchorStart, event.anchorEnd))
      if (!node) throw new YamlFault(event.anchorStart, 'this alias has no anchor above it')
      open.at(-1)?.push(node)
    } else {
      if (event.tagStart >= 0)
        throw new YamlFault(event.tagStart, '"!" starts a YAML tag, which has no use here')
      const isText = event.type === EVENT_ID.SCALAR
      // An empty value has no place of its own.
      offset = Math.max(offset, isText ? event.valueStart : event.start)
      const node: YamlNode = isText
        ? {
            kind: 'text',
            text: getScalarValue(source, event),
            isPlain: event.style === SCALAR_STYLE.PLAIN,
            items: [],
            offset,
          }
        : { kind: event.type === EVENT_ID.MAPPING ? 'map' : 'list', text: '', items: [], offset }
      if (event.anchorStart >= 0) anchors.set(source.slice(event.anchorStart, event.anchorEnd), node)
      open.at(-1)?.push(node)
      if (!isText) open.push(node.items)
    }
  }
  const [first, second] = documents.filter((node) => !isEmpty(node))
  if (second) throw new YamlFault(second.offset, 'a second document starts here. Remove the "---" above it')
  return first
}

function readEvents(source: string): ReturnType<typeof parseEvents> {
  try {
    return parseEvents(source, {})
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error
    // Not the message, which quotes the lines around the fault. Some reasons end with a quote too.
    throw new YamlFault(
      error.mark?.position ?? 0,
      `this is not valid YAML (${error.reason.replace(/ ?[":].*/s, '')})`,
    )
  }
}

export function isEmpty(node: YamlNode): boolean {
  return node.kind === 'text' && /^(|~|null)$/i.test(node.text)
}

export function* entriesOf({ items }: YamlNode): Generator<[YamlNode, YamlNode]> {
  for (let index = 0; index < items.length; index += 2)
    yield items.slice(index, index + 2) as [YamlNode, YamlNode]
}

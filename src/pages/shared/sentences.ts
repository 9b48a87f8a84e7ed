// Lets a Sentence stand in a page wherever text can. Importing this file is enough.

import { type ComponentChildren, h, options } from 'preact'
import type { Words } from '../../util/sentence.js'
import { Sentence } from '../../util/sentence.js'

function Said({ sentence }: { sentence: Sentence }): ComponentChildren {
  return drawable(sentence.pieces())
}

function drawable(child: unknown): ComponentChildren {
  if (child instanceof Sentence) return h(Said, { sentence: child })
  return Array.isArray(child) ? child.map(drawable) : (child as ComponentChildren)
}

options.vnode = ({ props }) => {
  if (props.children) props.children = drawable(props.children)
}

/** For an attribute. Preact turns it into text as it draws, and so in the page's language. */
export const asAttribute = (words: Words | undefined): string => words as string

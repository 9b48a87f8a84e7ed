import { loadConfig } from '../../dist/config/config.js'

const asked = new Set()
loadConfig(new Proxy({}, { get: (_target, name) => void asked.add(name) }))

/** Every variable that the service reads. */
export const SETTING_NAMES = [...asked].filter((name) => typeof name === 'string')

import type { Route } from '../../route.js'
import { ownPage } from '../buttons/own-page.js'
import { TOKEN_BUTTONS } from '../personal-tokens/buttons.js'
import { sendAccountPage, sendAppsPage } from './account-page.js'
import { PASSKEY_BUTTONS } from './passkey-buttons.js'
import { SIGN_OUT_BUTTONS } from './sign-out-buttons.js'

export const ACCOUNT_ROUTES: Route[] = [
  ownPage({ path: 'apps', who: 'user', shows: sendAppsPage }),
  ownPage({
    path: 'account',
    who: 'user',
    shows: sendAccountPage,
    buttons: { ...SIGN_OUT_BUTTONS, ...PASSKEY_BUTTONS, ...TOKEN_BUTTONS },
  }),
]

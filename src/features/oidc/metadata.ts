import type { Config } from '../../config/config.js'
import { WITH_SECRET } from '../../core/tokens/discovery.js'
import { CLAIMS, SCOPES } from './claims.js'
import { TOKEN_EXCHANGE } from './grants/token-exchange.js'

/** What the discovery documents gain with CLIENTS_FILE. */
export function providerMetadata({ publicUrl }: Config): object {
  const routes = `${publicUrl}/auth/nostr`
  return {
    grant_types_supported: ['authorization_code', 'refresh_token', TOKEN_EXCHANGE],
    token_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    revocation_endpoint_auth_methods_supported: [...WITH_SECRET, 'none'],
    authorization_endpoint: `${routes}/authorize`,
    userinfo_endpoint: `${routes}/userinfo`,
    end_session_endpoint: `${routes}/end-session`,
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
    response_types_supported: ['code'],
    response_modes_supported: ['query', 'form_post'],
    scopes_supported: SCOPES,
    claims_supported: ['iss', 'aud', 'exp', 'iat', 'auth_time', 'nonce', 'amr', 'sid', ...CLAIMS],
    code_challenge_methods_supported: ['S256'],
    prompt_values_supported: ['none', 'login', 'consent', 'select_account'],
    authorization_response_iss_parameter_supported: true,
    claims_parameter_supported: false,
    request_parameter_supported: false,
    request_uri_parameter_supported: false,
  }
}

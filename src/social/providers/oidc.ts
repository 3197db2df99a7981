import { misconfigured, requireText, requireUrl } from '../checks.js';
import { refused } from '../errors.js';
import { Discovery, type Metadata } from '../protocol/discovery.js';
import { bearer, type Json } from '../protocol/http.js';
import { IdTokens, standardProfile, type IdTokenRules } from '../protocol/id-tokens.js';
import { checkOptions, SocialProvider, type NativeOptions, type ProviderOptions } from '../provider.js';

export interface OidcOptions extends ProviderOptions, NativeOptions {
  /** Its metadata is at `/.well-known/openid-configuration` below this URL. */
  issuer: string;
  /** A public client has none. */
  clientSecret?: string;
  /** How the secret is sent. Default `'basic'`, unless the metadata rules that out. */
  clientAuthentication?: 'basic' | 'post';
  /** `false` for a provider whose `email_verified` proves nothing. Default `true`. */
  trustEmail?: boolean;
}

/** Any OpenID Connect provider, such as Keycloak, Okta, Auth0 or Cognito. */
export function oidc(options: OidcOptions): SocialProvider {
  checkOptions(
    'oidc()',
    options,
    ['issuer'],
    ['clientSecret', 'clientAuthentication', 'nativeClientIds', 'trustEmail'],
  );
  if ('clientSecret' in options) requireText('oidc()', 'clientSecret', options.clientSecret);
  const { clientAuthentication, trustEmail = true } = options;
  if (![undefined, 'basic', 'post'].includes(clientAuthentication)) {
    throw misconfigured('oidc()', 'clientAuthentication', "must be 'basic' or 'post'.");
  }
  if (typeof trustEmail !== 'boolean') throw misconfigured('oidc()', 'trustEmail', 'must be true or false.');
  const discovery = new Discovery(requireUrl('oidc()', 'issuer', options.issuer, { query: false }));
  const idTokens = new IdTokens(options);
  const identity = ({ issuer }: Metadata, raw: Json) => ({
    ...standardProfile(raw),
    ...(!trustEmail && { emailVerified: false }),
    issuer,
    raw,
  });

  return new SocialProvider({
    options,
    scopes: ['openid', 'email', 'profile'],
    sendsIdToken: true,
    server: (http) => discovery.get(http),
    async credentials(http) {
      const methods = (await discovery.get(http)).token_endpoint_auth_methods_supported;
      const usual = Array.isArray(methods) && !methods.includes('client_secret_basic') ? 'post' : 'basic';
      return { method: clientAuthentication ?? usual, secret: options.clientSecret };
    },
    async identify(http, { idToken, accessToken }, expected) {
      const server = await discovery.get(http);
      const claims = await idTokens.fromLogin(http, idToken, rulesOf(server), expected);
      if (!server.userinfo_endpoint || (claims.email && 'email_verified' in claims))
        return identity(server, claims);
      const info = await http.ask(server.userinfo_endpoint, bearer(accessToken));
      if (info.sub !== claims.sub) throw refused('userinfo is about another user than the ID token');
      // An address and its mark come from one source, so that the mark of one never vouches for another.
      const { email, email_verified } = info.email ? info : claims;
      return identity(server, { ...info, ...claims, email, email_verified });
    },
    async identifyToken(http, token, expected) {
      const server = await discovery.get(http);
      return identity(server, await idTokens.fromApp(http, token, rulesOf(server), expected));
    },
  });
}

function rulesOf({ issuer, jwks_uri }: Metadata): IdTokenRules {
  return { jwksUrl: jwks_uri, isIssuer: ({ iss }) => iss === issuer };
}

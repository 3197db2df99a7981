import { createHmac } from 'node:crypto';
import { misconfigured } from '../checks.js';
import { refused } from '../errors.js';
import { bearer, objectOr, type Http } from '../protocol/http.js';
import { IdTokens, standardProfile, type IdTokenRules } from '../protocol/id-tokens.js';
import { checkOptions, locator, SocialProvider, type PresetOptions } from '../provider.js';
import type { Identity } from '../social-user.js';

const ISSUER = 'https://www.facebook.com';

/** `clientId` is the app ID, and `clientSecret` the app secret. */
export interface FacebookOptions extends PresetOptions {
  clientSecret: string;
  /** Of the Graph API. Default `'v24.0'`. */
  version?: string;
}

export function facebook(options: FacebookOptions): SocialProvider {
  checkOptions('facebook()', options, ['clientSecret'], ['version', 'standIn']);
  const { clientId, clientSecret, version = 'v24.0' } = options;
  if (!/^v\d+\.\d+$/.test(version)) throw misconfigured('facebook()', 'version', "must look like 'v24.0'.");
  const at = locator('facebook()', options);
  const graph = at(`https://graph.facebook.com/${version}`);
  const idTokens = new IdTokens(options);
  const limitedLogin: IdTokenRules = {
    jwksUrl: at('https://limited.facebook.com/.well-known/oauth/openid/jwks/'),
    isIssuer: ({ iss }) => iss === ISSUER,
  };

  /** Facebook never says whether an address is verified, and some users have none. */
  async function identify(http: Http, token = ''): Promise<Identity> {
    const proof = createHmac('sha256', clientSecret).update(token).digest('hex');
    const raw = await http.ask(
      `${graph}/me?fields=id,name,email,picture&appsecret_proof=${proof}`,
      bearer(token),
    );
    const avatar = objectOr(objectOr(raw.picture).data).url;
    return { issuer: ISSUER, subject: raw.id, email: raw.email, name: raw.name, avatar, raw };
  }

  return new SocialProvider({
    options,
    label: 'Facebook',
    scopes: ['public_profile', 'email'],
    server: () => ({
      issuer: ISSUER,
      authorization_endpoint: at(`${ISSUER}/${version}/dialog/oauth`),
      token_endpoint: `${graph}/oauth/access_token`,
    }),
    credentials: () => ({ method: 'post', secret: clientSecret }),
    identify: (http, { accessToken }) => identify(http, accessToken),
    async identifyToken(http, token, expected) {
      // Limited Login on iOS gives an ID token in place of an access token.
      if (token.split('.').length === 3) {
        const raw = await idTokens.fromApp(http, token, limitedLogin, expected);
        return { ...standardProfile(raw), emailVerified: false, issuer: ISSUER, raw };
      }
      const url = `${graph}/debug_token?input_token=${encodeURIComponent(token)}`;
      const about = objectOr((await http.ask(url, bearer(`${clientId}|${clientSecret}`))).data);
      if (about.is_valid !== true || about.app_id !== clientId)
        throw refused('the token is not a valid one of this app');
      const identity = await identify(http, token);
      // A page's token is valid too, and /me then describes the page.
      if (identity.subject !== about.user_id) throw refused("the token is not a user's own");
      return identity;
    },
  });
}

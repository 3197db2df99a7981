import { createHmac } from 'node:crypto';
import { quoted } from '../../internal.js';
import { misconfigured } from '../checks.js';
import { refused, unavailable, wrongClient } from '../errors.js';
import { standardProfile } from '../protocol/claims.js';
import { bearer, objectFrom, objectOr, type Http } from '../protocol/http.js';
import { IdTokens, type IdTokenRules } from '../protocol/id-tokens.js';
import { isFacebookTrouble } from '../protocol/trouble.js';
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
    issuer: ISSUER,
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

  /** What Facebook knows of an access token. Throws unless it is a valid one of this app. */
  async function inspect(http: Http, token: string) {
    const url = `${graph}/debug_token?input_token=${encodeURIComponent(token)}`;
    const answer = await http.send(url, bearer(`${clientId}|${clientSecret}`));
    const refusal = wrongClient(400, objectOr(answer.body).error, 'check of a token');
    if (refusal) throw refusal;
    if (answer.status >= 400)
      throw refused(
        `Facebook does not take the token (status ${answer.status}). If it takes none, check clientId and clientSecret`,
      );
    const about = objectOr(objectFrom(url, answer.body).data);
    if (isFacebookTrouble(about.error)) throw unavailable('Facebook cannot check tokens at the moment');
    if (about.is_valid !== true) throw refused('the token is not valid');
    if (about.app_id !== clientId)
      throw refused(
        `the token is for another app: its app_id is ${quoted(about.app_id)}, and "clientId" is "${clientId}"`,
      );
    return about;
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
      const about = await inspect(http, token);
      const identity = await identify(http, token);
      // A page's token is valid too, and /me then describes the page.
      if (identity.subject !== about.user_id) throw refused("the token is not a user's own");
      return identity;
    },
  });
}

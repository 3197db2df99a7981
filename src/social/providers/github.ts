import { refused } from '../errors.js';
import { basic, bearer, objectOr, type Http } from '../protocol/http.js';
import { checkOptions, locator, SocialProvider, type PresetOptions } from '../provider.js';
import type { Identity } from '../social-user.js';

const ISSUER = 'https://github.com/login/oauth';
const API = 'https://api.github.com';

export interface GitHubOptions extends PresetOptions {
  clientSecret: string;
}

export function github(options: GitHubOptions): SocialProvider {
  checkOptions('github()', options, ['clientSecret'], ['standIn']);
  const at = locator('github()', options);
  const { clientId, clientSecret } = options;

  async function identify(http: Http, token: string | undefined): Promise<Identity> {
    const [raw, { body: emails }] = await Promise.all([
      http.ask(at(`${API}/user`), bearer(token)),
      // Without the right to read addresses this is a 403 or 404, and the user has no verified one.
      http.send(at(`${API}/user/emails?per_page=100`), bearer(token)),
    ]);
    const primary = (Array.isArray(emails) ? emails : [])
      .map(objectOr)
      .find((entry) => entry.primary === true);
    return {
      issuer: ISSUER,
      // Not `login`, which its owner can give up and another can take.
      subject: raw.id,
      email: primary ? primary.email : raw.email,
      emailVerified: primary?.verified,
      name: raw.name,
      nickname: raw.login,
      avatar: raw.avatar_url,
      raw,
    };
  }

  return new SocialProvider({
    options,
    label: 'GitHub',
    scopes: ['user:email'],
    server: () => ({
      issuer: ISSUER,
      authorization_endpoint: at(`${ISSUER}/authorize`),
      token_endpoint: at(`${ISSUER}/access_token`),
    }),
    credentials: () => ({ method: 'post', secret: clientSecret }),
    identify: (http, { accessToken }) => identify(http, accessToken),
    async identifyToken(http, token) {
      // /user also answers to a personal token, and to one that the user gave to any other app.
      const { app } = await http.ask(at(`${API}/applications/${encodeURIComponent(clientId)}/token`), {
        method: 'POST',
        headers: { authorization: basic(clientId, clientSecret), 'content-type': 'application/json' },
        body: JSON.stringify({ access_token: token }),
      });
      if (objectOr(app).client_id !== clientId) throw refused('the token was issued to another client');
      return identify(http, token);
    },
  });
}

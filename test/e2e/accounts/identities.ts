import { expect } from 'vitest';
import type { AccountsOptions, SocialLoginOptions } from '../../../src/accounts/index.js';
import type { AppOptions } from '../../support/app.js';
import type { Browser } from '../../support/browser.js';
import { startOidc } from '../../support/social/providers.js';
import type { StandIn } from '../../support/social/stand-in.js';
import { agree, comeBack, visitProvider } from '../../support/social/visit.js';
import { ANN } from '../../support/users.js';
import { startPasswordless } from './passwordless.js';

export const JSON_ONLY = { accept: 'application/json' };

/** Sends the header that stands in for a token client's cookies back, as such a client must. */
export function keepingState(client: Browser): Browser {
  const take = client.take.bind(client);
  client.take = (reply) => {
    take(reply);
    const { headers, body } = reply;
    if (headers['x-auth-state']) client.headers['x-auth-state'] = String(headers['x-auth-state']);
    if (body?.access_token) client.headers.authorization = `Bearer ${body.access_token}`;
  };
  return client;
}

/** What a provider's SDK gives an app that has asked us for a nonce. */
export async function sdkToken(client: Browser, idp: StandIn, claims: object = {}, name = 'idp') {
  const { nonce } = (await client.get(`/auth/${name}/nonce`)).body;
  return idp.idToken({ ...idp.account, nonce, ...claims });
}

/** An app with every way in. Its provider `idp` knows a visitor who has no account here yet. */
export async function startIdentities(
  { social, ...accounts }: Omit<AccountsOptions, 'social'> & { social?: Partial<SocialLoginOptions> } = {},
  options: AppOptions = {},
) {
  const idp = await startOidc();
  idp.account = { sub: 'cat-1', email: 'cat@example.test', email_verified: true, name: 'Cat' };
  const providers = { idp: idp.provider({ label: 'Acme' }), ...social?.providers };
  const app = await startPasswordless({ ...accounts, social: { ...social, providers } }, options);
  const beginLink = async (client: Browser, provider = 'idp') =>
    agree((await client.post('/user/identities', { provider })).body.redirect);
  return {
    ...app,
    idp,
    beginLink,
    nativeApp: () => keepingState(app.tokenClient()),
    /** To the provider and back. The reply is the callback's. */
    visit: (browser = app.api(), path = '/auth/idp/redirect') =>
      visitProvider(browser, path, browser.headers),
    /** Links the provider's current account to this person. */
    async link(person = ANN, provider = 'idp') {
      const client = await app.confirmed(person);
      expect((await comeBack(client, await beginLink(client, provider), JSON_ONLY)).status).toBe(201);
      await app.nextMail();
      return client;
    },
  };
}

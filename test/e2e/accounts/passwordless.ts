import { expect } from 'vitest';
import { TwoFactor, type AccountsOptions, type Mail } from '../../../src/accounts/index.js';
import { jwtGuard, sessionGuard } from '../../../src/index.js';
import type { AppOptions } from '../../support/app.js';
import type { Browser, Reply } from '../../support/browser.js';
import { SecurityKey, type Quirks } from '../../support/security-key.js';
import { ANN, User } from '../../support/users.js';
import { startSite } from './people.js';
import { linkOf } from './support.js';

export const TOTP_SECRET = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
export const outcome = ({ status, body }: Reply) => [status, body?.code];
export const codeOf = (mail: Mail) => /^\d{6}$/m.exec(mail.text)![0];
export const otherThan = (code: string) => (code === '000000' ? '000001' : '000000');
export const optionsAt = async (client: Browser, path: string) =>
  (await client.get(`${path}/options`)).body.options;

/** Asks for the options of `path`, and posts the key's answer to it. */
export async function usePasskey(
  client: Browser,
  key: SecurityKey,
  path = '/passkeys/login',
  quirks: Quirks = {},
  more = {},
) {
  return client.post(path, { credential: key.get(await optionsAt(client, path), quirks), ...more });
}

export async function addPasskey(
  client: Browser,
  key = new SecurityKey(),
  quirks: Quirks = {},
  name = 'Laptop',
) {
  const credential = key.create(await optionsAt(client, '/user/passkeys'), quirks);
  return client.post('/user/passkeys', { name, credential });
}

/** An app with passkeys, mailed logins and token clients. */
export async function startPasswordless(accounts: AccountsOptions = {}, options: AppOptions = {}) {
  const guards = {
    web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
    jwt: jwtGuard({ provider: 'users' }),
  };
  const site = await startSite(
    { passkeys: true, magicLink: true, tokens: { guard: 'jwt' }, ...accounts },
    { ...options, auth: { guards, ...options.auth } },
  );
  const users = site.dataSource.getRepository(User);
  const confirmed = async (person = ANN) => {
    const client = await site.login(person);
    await client.post('/user/confirm-password', person);
    return client;
  };
  return {
    ...site,
    users,
    confirmed,
    tokenClient: () => site.api({ 'x-auth-client': 'token' }),
    giveSecondFactor: () => site.nest.get(TwoFactor).import({ id: 1 }, TOTP_SECRET),
    /** A key that this person has added. */
    async keyOf(person = ANN, quirks: Quirks = {}) {
      const key = new SecurityKey();
      expect((await addPasskey(await confirmed(person), key, quirks)).status).toBe(200);
      await site.nextMail();
      return key;
    },
    async askForMail(client = site.api(), body: object = {}) {
      const reply = await client.post('/login/link', { email: ANN.email, ...body });
      const mail = await site.nextMail();
      return { client, reply, mail, code: codeOf(mail), link: new URL(linkOf(mail)).pathname };
    },
  };
}

import { describe, expect, it, vi } from 'vitest';
import type { AccountsOptions } from '../../src/accounts/index.js';
import { startAccounts } from '../e2e/accounts/support.js';
import { cleanUp, logs } from '../support/lifecycle.js';

describe('starting with passkeys', () => {
  it('names the package if it is missing, which an app without passkeys does not need', async () => {
    vi.doMock('@simplewebauthn/server', () => {
      throw new Error('Cannot find package');
    });
    cleanUp(() => vi.doUnmock('@simplewebauthn/server'));
    await expect(startAccounts({ passkeys: true })).rejects.toThrow('npm install @simplewebauthn/server');
    const app = await startAccounts({ magicLink: true });
    for (const path of ['/passkeys/login/options', '/passkeys.js'])
      expect((await app.api().get(path)).status).toBe(404);
  });

  const NO_MAIL = { mail: undefined, passwordReset: false, emailVerification: false };
  it.each<[AccountsOptions, string]>([
    [{ ...NO_MAIL, appUrl: undefined, passkeys: true }, '"passkeys" needs "appUrl"'],
    [{ passkeys: { rpId: 'https://app.example' } }, '"passkeys.rpId" must be a domain'],
    [{ passkeys: { origins: ['https://app.example/'] } }, '"passkeys.origins" must list origins'],
  ])('refuses %j', async (options, message) => {
    await expect(startAccounts(options)).rejects.toThrow(message);
  });

  it.each(['http://app.example', 'https://192.0.2.1'])(
    'warns that browsers offer none at %s',
    async (appUrl) => {
      await startAccounts({ appUrl, passkeys: true });
      expect(logs.lines.join()).toContain(`Browsers offer no passkeys at ${appUrl}`);
    },
  );
});

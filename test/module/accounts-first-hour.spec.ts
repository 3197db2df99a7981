import { describe, expect, it } from 'vitest';
import { sessionGuard } from '../../src/index.js';
import { newPassword, startAccounts } from '../e2e/accounts/support.js';
import { logs, SECOND, travel } from '../support/lifecycle.js';
import { startJwtApp } from '../support/pairs.js';

describe('an app that was there before us', () => {
  it('is told if its loginUrl lacks its global prefix', async () => {
    const start = (loginUrl: string) =>
      startAccounts(
        {},
        {
          auth: { guards: { web: sessionGuard({ provider: 'users', loginUrl }) } },
          before: (app) => app.setGlobalPrefix('api'),
        },
      );
    await start('/api/login');
    expect(logs.lines).toEqual([]);
    await start('/login');
    expect(logs.lines).toEqual([
      expect.stringContaining('"guards.web.loginUrl" is "/login", but the login page is at "/api/login"'),
    ]);
  });

  it('may keep admitting weak passwords, and is warned', async () => {
    await expect(startAccounts({ passwords: { minLength: 6 } })).rejects.toThrow('passwords.minLength');
    const { api } = await startAccounts({ passwords: { minLength: 6, allowWeak: true } });
    const signUp = async (password: string) =>
      (await api().post('/register', { email: 'cat@example.test', ...newPassword(password) })).status;
    expect([await signUp('short'), await signUp('secret')]).toEqual([422, 201]);
    expect(logs.lines).toContainEqual(expect.stringContaining('"passwords.allowWeak" is on'));
  });

  it('may have a refresh token work only once', async () => {
    const { grant, refresh, who, heard } = await startJwtApp({ refresh: { singleUse: true } });
    const first = await grant();
    const pairs = (await Promise.all(Array.from({ length: 5 }, () => refresh(first)))).filter(Boolean);
    expect([pairs.length, await refresh(first), heard('rememberTheft')]).toEqual([1, null, []]);
    travel(31 * SECOND);
    expect([await refresh(first), await who(pairs[0]!)]).toEqual([null, 401]);
    expect(heard('rememberTheft')).toHaveLength(1);
  });
});

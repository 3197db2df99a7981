import { describe, expect, it } from 'vitest';
import { PasswordConfirmation, TwoFactor } from '../../src/accounts/index.js';
import { CAT, own, startAccounts, submit, who } from '../e2e/accounts/support.js';
import { run } from '../support/app.js';
import { ANN, User } from '../support/users.js';

describe('as in Laravel Fortify', () => {
  it('a sign-up leads to the intended page, and may be remembered', async () => {
    const cat = (await startAccounts({ emailVerification: false })).pages();
    await cat.get('/web/me');
    expect((await submit(cat, '/register', { ...CAT, remember: 'on' })).headers.location).toBe('/web/me');
    expect(await who(cat.dropSession())).toBe(3);
  });

  it('look-alike letters do not get around the throttle', async () => {
    const client = (await startAccounts()).api();
    for (let tries = 0; tries < 5; tries++) await client.post('/login', { ...ANN, password: 'wrong' });
    expect((await client.post('/login', { ...ANN, email: 'ⓐⓝⓝ@example.test' })).status).toBe(429);
  });

  it.each([
    [true, '05'],
    [false, '04'],
  ])('a login that stops at the challenge follows rehashOnLogin: %s', async (rehashOnLogin, cost) => {
    const app = await startAccounts({}, { auth: { hashing: { rounds: 5, rehashOnLogin } } });
    await app.nest.get(TwoFactor).import({ id: 1 }, 'A'.repeat(32));
    expect((await app.api().post('/login', ANN)).body).toEqual({ two_factor: true });
    const row = await app.dataSource
      .getRepository(User)
      .findOne({ where: { id: 1 }, select: { id: true, password: true } });
    expect(row!.password!.split('$')[2]).toBe(cost);
  });

  it('the app may confirm an identity in its own way', async () => {
    const app = await startAccounts();
    const ann = await app.login();
    await run(own(ann), () => app.nest.get(PasswordConfirmation).markConfirmed());
    expect((await ann.get('/user/confirmed-password-status')).body).toEqual({ confirmed: true });
  });
});

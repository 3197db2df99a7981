import { describe, expect, it } from 'vitest';
import {
  AccountDeletion,
  ApiTokens,
  PasswordChange,
  PasswordConfirmation,
  Profile,
  TwoFactorChallenge,
  TwoFactorEnrolment,
  type AccountsOptions,
} from '../../src/accounts/index.js';
import { accessTokenGuard, jwtGuard, sessionGuard } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { linkOf, own, startAccounts, STRONG, who } from '../e2e/accounts/support.js';
import { run, type AppOptions } from '../support/app.js';
import { bearer } from '../support/pairs.js';
import { ANN, seededDataSource, User } from '../support/users.js';

async function start(accounts: AccountsOptions, options: AppOptions = {}) {
  const dataSource = await seededDataSource();
  const users = dataSource.getRepository(User);
  const app = await startAccounts(
    {
      profile: { fields: ['name'] },
      apiTokens: { guard: 'api', abilities: ['read'] },
      deletion: { delete: (user: User) => users.remove(user) },
      ...accounts,
    },
    { ...options, dataSource },
  );
  return { ...app, users, ann: await users.findOneByOrFail({ id: 1 }) };
}

describe('with routes: false', () => {
  it("a job edits a profile, with a link to the app's own page, makes a token and deletes the user", async () => {
    const changeEmail = ({ token = '', email = '' }) =>
      `https://spa.example/move?${new URLSearchParams({ token, email })}`;
    const { ann, nest, ...app } = await start({ routes: false, links: { changeEmail } });
    for (const path of ['/user/profile-information', '/user/api-tokens', '/user/delete'])
      expect((await app.api().get(path)).status).toBe(404);

    const profile = nest.get(Profile);
    await expect(profile.update(ann, { name: '' })).rejects.toThrow('Fill in this field.');
    expect(await profile.update(ann, { name: 'Annie', email: 'a@new.test' })).toEqual({
      pendingEmail: 'a@new.test',
    });
    const link = new URL(linkOf(await app.nextMail()));
    expect([link.host, link.searchParams.get('email')]).toEqual(['spa.example', 'a@new.test']);
    const moved = await profile.changeEmail(link.searchParams.get('token')!);
    expect(moved).toMatchObject({ name: 'Annie', email: 'a@new.test' });

    const { plainText } = await nest.get(ApiTokens).create(moved, { name: 'Job', abilities: ['read'] });
    expect(await app.api(bearer(plainText)).who('/api/me')).toBe(1);
    await nest.get(AccountDeletion).delete(moved);
    expect([await app.users.count(), await nest.get(ApiTokens).list(moved)]).toEqual([1, []]);
  });

  it("the app's own routes confirm and change a password, set a factor up and ask for its code", async () => {
    const { ann, nest, ...app } = await start({ routes: false });
    const browser = app.api();
    const call = (work: () => unknown) => run(own(browser), work);
    await browser.post('/own/login', ANN);

    expect((await call(() => nest.get(PasswordConfirmation).confirm('wrong'))).body.code).toBe(
      'wrong_password',
    );
    expect((await browser.get('/sensitive')).status).toBe(423);
    await call(() => nest.get(PasswordConfirmation).confirm(ANN.password));
    expect((await browser.get('/sensitive')).status).toBe(200);
    expect((await call(() => nest.get(PasswordChange).change('wrong', STRONG))).status).toBe(422);
    expect((await call(() => nest.get(PasswordChange).change(ANN.password, STRONG))).status).toBe(200);

    const enrolment = nest.get(TwoFactorEnrolment);
    const { secretKey } = (await enrolment.begin(ann))!;
    const [recovery_code] = await enrolment.confirm(ann, totp(secretKey));
    await browser.post('/own/logout');
    expect((await browser.post('/own/login', { ...ANN, password: STRONG })).body.code).toBe(
      'two_factor_required',
    );
    expect((await call(() => nest.get(TwoFactorChallenge).pass({ code: 'no' }))).status).toBe(422);
    await call(() => nest.get(TwoFactorChallenge).pass({ recovery_code }));
    expect(await who(browser)).toBe(1);
  });
});

it('a token client edits its profile, makes an API token and deletes its account, without a cookie', async () => {
  const guards = { jwt: jwtGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
  const app = await start(
    { tokens: { guard: 'jwt' } },
    { auth: { guards: { web: sessionGuard({ provider: 'users' }), ...guards } } },
  );
  const phone = app.browser(bearer((await app.api().post('/token', ANN)).body.access_token));
  const move = () => phone.send('PUT', '/user/profile-information', { body: { email: 'a@new.test' } });
  expect((await move()).status).toBe(423);
  await phone.post('/user/confirm-password', ANN);
  await move();
  expect((await phone.post('/email/change', { token: await app.nextToken() })).status).toBe(204);
  expect((await phone.get('/user/profile-information')).body.email).toBe('a@new.test');
  expect((await phone.post('/user/api-tokens', { name: 'Watch' })).status).toBe(201);
  expect((await phone.send('DELETE', '/user')).status).toBe(204);
  expect([await phone.who('/jwt/me'), phone.cookies.size]).toEqual([401, 0]);
});

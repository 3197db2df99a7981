import { Body, Controller, Post } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { EmailVerification, PasswordReset, SignUp, type AccountsOptions } from '../../src/accounts/index.js';
import { AddressProof } from '../../src/accounts/core/logins/address-proof.js';
import { sqlStore } from '../../src/index.js';
import { CAT, linkOf, startAccounts, STRONG } from '../e2e/accounts/support.js';
import { createDataSource } from '../support/database.js';
import { ANN, seededDataSource } from '../support/users.js';

@Controller('mine')
class MyRoutes {
  constructor(
    private readonly signUp: SignUp,
    private readonly verification: EmailVerification,
  ) {}

  @Post('join')
  async join(@Body() body: object) {
    await this.signUp.register(body);
  }

  @Post('verify')
  async verify(@Body() { token, password }: Record<string, string>) {
    await this.verification.verify(token!, password);
  }
}

async function start(options: AccountsOptions = {}) {
  const links: AccountsOptions['links'] = {
    verifyEmail: ({ token }) => `https://front.example/verify/${token}`,
    resetPassword: ({ token, email }) => `https://front.example/reset/${email}/${token}`,
  };
  const app = await startAccounts(
    { routes: false, links, ...options },
    { module: { controllers: [MyRoutes] } },
  );
  const accepts = (credentials: object) => app.auth.guard('web').validate(credentials);
  return { ...app, accepts };
}

describe('the account services, with routes: false', () => {
  it("sign up and verify from the app's controller, and shut a stranger out", async () => {
    const app = await start();
    expect((await app.api().post('/register', CAT)).status).toBe(404);
    const refused = await app
      .api({ 'accept-language': 'ja' })
      .post('/mine/join', { email: 'cat', password: STRONG });
    expect(refused).toMatchObject({
      status: 422,
      body: { errors: { email: [expect.stringContaining('入力してください')] } },
    });

    const stranger = { email: CAT.email, password: 'fog-lantern-quince-71' };
    await app.api().post('/mine/join', stranger);
    expect(linkOf(await app.nextMail())).toMatch(/^https:\/\/front.example\/verify\/\w{64}$/);
    const cat = app.api();
    await cat.post('/mine/join', { email: CAT.email, password: STRONG });
    const token = await app.nextToken();
    expect(await app.nest.get(EmailVerification).check(token)).toEqual({
      email: CAT.email,
      needsPassword: true,
    });
    expect((await cat.post('/mine/verify', { token: { a: 1 } })).body.code).toBe('invalid_link');
    expect((await cat.post('/mine/verify', { token })).status).toBe(201);
    expect([await app.accepts(stranger), await app.accepts(CAT)]).toEqual([false, true]);
  });

  it('sign up, verify and reset outside a request', async () => {
    const app = await start();
    await app.nest.get(SignUp).register(CAT);
    expect(await app.nest.get(EmailVerification).verify(await app.nextToken())).toMatchObject({ id: 3 });

    const reset = app.nest.get(PasswordReset);
    await reset.request(ANN.email);
    const token = await app.nextToken();
    expect(linkOf(app.mails[1]!)).toBe(`https://front.example/reset/${ANN.email}/${token}`);
    await expect(reset.reset(token, 'password')).rejects.toThrow(/too common/);
    expect(await reset.check(token)).toEqual({ email: ANN.email });
    expect(await reset.reset(token, STRONG)).toMatchObject({ id: 1 });
    await expect(reset.reset(token, STRONG)).rejects.toMatchObject({ code: 'invalid_link' });
    expect([await app.accepts(ANN), await app.accepts({ ...ANN, password: STRONG })]).toEqual([false, true]);
  });
});

describe('where "verified" is kept', () => {
  it("may be the app's own place", async () => {
    const verified = new Set([2]);
    const app = await start({
      emailVerification: {
        isVerified: (user: { id: number }) => verified.has(user.id),
        markVerified: (user: { id: number }) => verified.add(user.id),
      },
    });
    const verification = app.nest.get(EmailVerification);
    expect([await verification.isVerified({ id: 1 }), await verification.isVerified({ id: 2 })]).toEqual([
      false,
      true,
    ]);
    await verification.send({ id: 1 });
    await verification.verify(await app.nextToken());
    expect([...verified]).toEqual([2, 1]);
  });

  it('needs both functions', async () => {
    await expect(start({ emailVerification: { isVerified: () => true } })).rejects.toThrow(/needs both/);
  });

  it('leaves an account unproved when the store is replaced by an empty one', async () => {
    const dataSource = await seededDataSource();
    const onEmptyStore = async () =>
      startAccounts(
        {},
        { dataSource, auth: { store: sqlStore({ dataSource: await createDataSource({}) }) } },
      );
    await (await onEmptyStore()).api().post('/register', CAT);
    expect(await (await onEmptyStore()).nest.get(AddressProof).isUnproved({ id: 3 })).toBe(true);
  });
});

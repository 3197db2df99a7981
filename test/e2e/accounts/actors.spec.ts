import { describe, expect, it, vi } from 'vitest';
import {
  AccountDeletion,
  EmailVerification,
  MagicLink,
  PasswordReset,
  SignUp,
  Suspensions,
  TwoFactor,
} from '../../../src/accounts/index.js';
import { AuditLog, AuthService } from '../../../src/index.js';
import { run, type AppOptions } from '../../support/app.js';
import { PAGE } from '../../support/browser.js';
import { acts, behind, guardedRunOf, withActor } from '../../support/staff.js';
import { en } from '../../support/texts.js';
import { ANN, BOB, ROOT, seededDataSource, User } from '../../support/users.js';
import { CAT, newPassword, own, startAccounts, STRONG } from './support.js';

const ann = { id: 1, email: ANN.email };
const FIREFOX = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0' };

async function start(before?: AppOptions['before']) {
  const dataSource = await seededDataSource();
  const deletion = { delete: ({ id }: any) => dataSource.getRepository(User).delete({ id }) };
  const texts = { en: { 'activity.planChanged': 'Plan changed' } };
  const app = await startAccounts(
    { activity: true, magicLink: true, suspension: true, deletion, texts },
    {
      dataSource,
      before,
      auth: { audit: true },
      module: { controllers: ['web', 'admin'].map(guardedRunOf) },
    },
  );
  const log = app.nest.get(AuditLog);
  const root = async () => {
    const browser = app.api();
    await own(browser).post('/login', { ...ROOT, guard: 'admin' });
    return browser;
  };
  return { ...app, log, root, all: () => log.list().then(acts) };
}

describe('an admin who uses the services of Accounts', () => {
  it("is the actor, and the account's deletion stays in the log under their name", async () => {
    const app = await start();
    await app.nest.get(TwoFactor).import(ann, 'JBSWY3DPEHPK3PXP');
    const { status } = await run(behind('admin', await app.root()), async () => {
      await app.nest.get(SignUp).registerVerified(CAT.email, CAT);
      await app.nest.get(TwoFactor).disable(ann);
      await app.nest.get(PasswordReset).send(ann);
      await app.nest.get(AccountDeletion).delete(ann);
    });
    expect(status).toBe(200);
    const types = ['twoFactorDisabled', 'passwordResetSent', 'otherDeviceLogout', 'accountDeleted'];
    expect(withActor(app.events)).toEqual(['registered', 'verified', ...types]);
    expect(acts(await app.log.list({ user: 1, guard: 'admin' }))).toEqual([
      expect.stringMatching(/^registered \d+ by admin:1$/),
      expect.stringMatching(/^verified \d+ by admin:1$/),
      ...types.map((type) => `${type} null by admin:1`),
    ]);
    expect(await app.log.list({ user: ann })).toEqual([]);
  });

  it('is the actor of a suspension and of a forced reset, whose reason goes with the user', async () => {
    const app = await start();
    await run(behind('admin', await app.root()), async () => {
      await app.nest.get(Suspensions).suspend(ann, { reason: 'Ann sent spam' });
      await app.nest.get(Suspensions).lift(ann);
      await app.nest.get(PasswordReset).force(ann);
    });
    expect(JSON.stringify(await app.log.list())).toContain('Ann sent spam');
    await app.auth.forgetUser(ann);
    expect(await app.all()).toEqual(
      expect.arrayContaining(
        ['suspended', 'suspensionLifted', 'passwordResetForced'].map((type) => `${type} null by admin:1`),
      ),
    );
    expect(JSON.stringify(await app.log.list())).not.toContain('Ann sent spam');
  });

  it('is the actor of a reset link that their request does not wait for, and a guest or a job leaves no entry', async () => {
    const app = await start();
    const reset = app.nest.get(PasswordReset);
    expect(await reset.send({ id: 2, email: BOB.email })).toBe(true);
    await run(behind('admin', await app.root()), () => void reset.send(ann));
    await vi.waitFor(async () => expect(await app.all()).toEqual(['passwordResetSent 1 by admin:1']), 20_000);
  });

  it('is "somebody else" on the user\'s activity page, and their own page does not have it', async () => {
    const app = await start();
    await app.nest.get(TwoFactor).import(ann, 'JBSWY3DPEHPK3PXP');
    const bob = await app.login(BOB);
    await run(behind('web', bob), () => app.nest.get(TwoFactor).disable(ann), { headers: FIREFOX });
    const hers = await app.login();
    expect((await hers.get('/user/activity')).body[1]).toEqual({
      type: 'twoFactorDisabled',
      at: expect.any(String),
      ip: null,
      userAgent: null,
      impersonated: false,
      byOther: true,
    });
    const { text } = await hers.get('/user/activity', PAGE);
    expect(text.split(en['activity.somebodyElse']!)).toHaveLength(2);
    for (const part of ['Firefox', BOB.email, en['activity.byOther']]) expect(text).not.toContain(part);
    expect((await bob.get('/user/activity')).body).toMatchObject([{ type: 'login' }]);
  });
});

describe('whoever is logged in in a browser', () => {
  it("is not the actor of somebody else's mailed links, on the app's own routes", async () => {
    const app = await start();
    const bob = behind('web', await app.login(BOB));
    await app.api().post('/register', CAT);
    const verifying = await app.nextToken();
    await run(bob, () => app.nest.get(EmailVerification).verify(verifying));
    await app.api().post('/forgot-password', ANN);
    const resetting = await app.nextToken();
    await run(bob, () => app.nest.get(PasswordReset).reset(resetting, STRONG));
    expect(app.types()).toEqual(expect.arrayContaining(['verified', 'passwordReset', 'otherDeviceLogout']));
    expect([withActor(app.events), (await app.all()).filter((one) => one.includes(':'))]).toEqual([[], []]);
  });

  it('is not the actor of a mailed login that takes an unproved account over', async () => {
    const app = await start();
    const root = behind('admin', await app.root());
    await app.api().post('/register', CAT);
    await app.nextMail();
    await run(root, () => app.nest.get(MagicLink).request(CAT.email));
    const token = await app.nextToken();
    await run(root, () => app.nest.get(MagicLink).loginWithLink(token));
    expect([app.types().includes('verified'), withActor(app.events)]).toEqual([true, []]);
  });

  it("is not the actor on our routes for guests, nor on those of the browser's other user", async () => {
    // An app may well ask for its admin on every request, for a banner.
    const app = await start((nest) => {
      nest.useGlobalGuards({
        canActivate: () =>
          nest
            .get(AuthService)
            .guard('admin')
            .user()
            .then(() => true),
      });
    });
    const browser = await app.root();
    await browser.post('/login', ANN);
    await browser.send('PUT', '/user/password', {
      body: { current_password: ANN.password, ...newPassword() },
    });
    await browser.post('/logout');
    await browser.post('/register', CAT);
    expect(app.types()).toEqual(expect.arrayContaining(['passwordChanged', 'registered']));
    expect(withActor(app.events)).toEqual([]);
  });
});

describe("an app's own entry on the activity page", () => {
  it("has the app's text or a general one, and never its data", async () => {
    const app = await start();
    for (const type of ['planChanged', 'flagged', 'intro'])
      await app.log.record({ type: type as never, user: ann, data: { note: 'for staff only' } });
    const client = await app.login();
    const [json, page] = [await client.get('/user/activity'), await client.get('/user/activity', PAGE)];
    expect([page.text.includes('Plan changed'), page.text.split(en['activity.other']!).length]).toEqual([
      true,
      3,
    ]);
    expect(json.text + page.text).not.toContain('for staff only');
  });
});

import { expect } from 'vitest';
import { newPassword } from '../../../e2e/accounts/support.js';
import { MINUTE, travel } from '../../../support/lifecycle.js';
import { jarOf, ok, scene, type Stage } from '../stage.js';

const tokenOf = (link: string) => link.split('/').pop()!.split('?')[0]!;
const CODE = /^(\d{6})$/m;

async function resetsPassword(stage: Stage, email: string, link: string) {
  await stage.client().post('/reset-password', { token: tokenOf(link), ...newPassword() });
  return (await stage.tryPassword({ email, ...newPassword() })) === 'in';
}

async function signUp(stage: Stage, email: string, password?: string) {
  const browser = stage.client();
  await ok(browser.post('/register', { email, ...newPassword(password) }));
  return { jar: jarOf(browser), link: await stage.mailedLink(email, '/email/verify/') };
}

export const resetLink = scene({
  shows: 'a reset link sets a new password',
  async record(stage) {
    const { email } = await stage.addPerson('forgetful');
    await ok(stage.client().post('/forgot-password', { email }));
    return { email, link: await stage.mailedLink(email, '/reset-password/') };
  },
  async open(stage, { email, link }) {
    expect(await resetsPassword(stage, email, link)).toBe(true);
  },
});

const mailThatWaits = (name: string, shows: string) =>
  scene({
    shows,
    alone: true,
    async record(stage) {
      const { email } = await stage.addPerson(name);
      stage.app.deployment.faults.mail.add(email);
      await ok(stage.client().post('/forgot-password', { email }));
      return { email };
    },
    async open(stage, { email }) {
      // An instance looks for mails that are due when it starts.
      await stage.app.close();
      travel(5 * MINUTE);
      const next = await stage.otherInstance({});
      next.app.mails.push(...stage.app.mails);
      expect(await resetsPassword(next, email, await next.mailedLink(email, '/reset-password/'))).toBe(true);
    },
  });

export const waitingMail = mailThatWaits(
  'unreachable',
  'a mail that was waiting is sent, and its link works',
);
export const scheduledMail = mailThatWaits('scheduled', 'a mail in a slot of the schedule is sent');

export const deadVerificationLink = scene({
  shows: 'an expired verification link gets a new one',
  alone: true,
  async record(stage) {
    const person = await stage.addPerson('late');
    await ok((await stage.logIn(person)).post('/email/verification-notification'));
    return { person, link: await stage.mailedLink(person.email, '/email/verify/') };
  },
  async open(stage, { person, link }) {
    travel(120 * MINUTE);
    await (await stage.tab().open(link)).submit('Get a new link');
    await ok(stage.client().post(await stage.mailedLink(person.email, '/email/verify/')));
  },
});

export const verifiedAddress = scene({
  shows: 'a verified address stays verified',
  async record(stage) {
    const person = await stage.addPerson('verified');
    const browser = await stage.logIn(person);
    await ok(browser.post('/email/verification-notification'));
    await ok(browser.post(await stage.mailedLink(person.email, '/email/verify/')));
    return { person };
  },
  async open(stage, { person }) {
    expect(await (await stage.logIn(person)).who('/verified')).toBe(person.id);
  },
});

export const unprovedAccount = scene({
  shows: 'an account from a sign-up is unproved until its link is used',
  record: (stage) => signUp(stage, 'unproved@example.test'),
  async open(stage, { link }) {
    const browser = await stage.logInAndConfirm({ email: 'unproved@example.test', ...newPassword() });
    const beginSetUp = async () => (await browser.post('/user/two-factor-authentication')).status;
    expect([await beginSetUp(), (await browser.post(link)).status, await beginSetUp()]).toEqual([
      403, 204, 200,
    ]);
  },
});

export const brokenSignUp = scene({
  shows: 'an account whose sign-up failed after its row was stored is unproved',
  async record(stage) {
    const person = { email: 'broken@example.test', ...newPassword() };
    stage.app.deployment.faults.signUp.add(person.email);
    expect((await stage.client().post('/register', person)).status).toBe(500);
    return { person };
  },
  async open(stage, { person }) {
    const browser = await stage.logInAndConfirm(person);
    expect((await browser.post('/user/two-factor-authentication')).body.code).toBe('email_not_verified');
  },
});

export const secondSignUp = scene({
  shows: "a second sign-up's link sets its password, in its own browser only",
  async record(stage) {
    const [first, second] = ['fog-lantern-quince-71', 'tin-meadow-violin-35'].map((password) => ({
      email: 'contested@example.test',
      password,
    }));
    await signUp(stage, first!.email, first!.password);
    return { first: first!, second: second!, ...(await signUp(stage, second!.email, second!.password)) };
  },
  async open(stage, { first, second, jar, link }) {
    expect((await stage.client().post(link)).body.code).toBe('password_required');
    expect((await stage.client(jar).post(link)).status).toBe(204);
    expect([await stage.tryPassword(first), await stage.tryPassword(second)]).toEqual([422, 'in']);
  },
});

export const emailChange = scene({
  shows: 'a new address is pending, and its link makes it the address',
  async record(stage) {
    const [person, email] = [await stage.addPerson('moving'), 'moved@example.test'];
    const browser = await stage.logInAndConfirm(person);
    await ok(browser.send('PUT', '/user/profile-information', { body: { name: 'Moving', email } }));
    return { person, email, jar: jarOf(browser), link: await stage.mailedLink(email, '/email/change/') };
  },
  async open(stage, { person, email, jar, link }) {
    expect((await stage.client(jar).get('/user/profile-information')).body.pendingEmail).toBe(email);
    expect((await stage.client(jar).post(link)).status).toBe(204);
    expect(await stage.tryPassword({ ...person, email })).toBe('in');
  },
});

export const mailedLogin = scene({
  shows: 'a mailed link and a mailed code log in the browsers that asked for them',
  async record(stage) {
    async function ask(name: string, read: (email: string) => Promise<string>) {
      const { id, email } = await stage.addPerson(name);
      const browser = stage.client();
      await ok(browser.post('/login/link', { email, remember: true }));
      return { id, jar: jarOf(browser), secret: await read(email) };
    }
    return {
      byLink: await ask('by-link', (email) => stage.mailedLink(email, '/login/link/')),
      byCode: await ask('by-code', (email) => stage.mailed(email, CODE)),
    };
  },
  async open(stage, { byLink, byCode }) {
    const [first, second] = [stage.client(byLink.jar), stage.client(byCode.jar)];
    await first.post(byLink.secret);
    await second.post('/login/code', { code: byCode.secret });
    expect(await first.dropSession().who('/web')).toBe(byLink.id);
    expect(await second.dropSession().who('/web')).toBe(byCode.id);
  },
});

export const confirmationCode = scene({
  shows: 'a mailed code confirms a user who has no password',
  async record(stage) {
    const { id, email } = await stage.addPerson('no-hash', { password: null });
    const asking = stage.client();
    await ok(asking.post('/login/link', { email, remember: true }));
    await ok(asking.post('/login/code', { code: await stage.mailed(email, CODE) }));
    // That login counts as a confirmation. One by its remember cookie does not.
    await ok(asking.dropSession().post('/user/confirm-code/send'));
    return { id, jar: jarOf(asking), code: await stage.mailed(email, CODE) };
  },
  async open(stage, { id, jar, code }) {
    const browser = stage.client(jar);
    expect(await browser.who('/sensitive')).toBe(423);
    await browser.post('/user/confirm-code', { code });
    expect(await browser.who('/sensitive')).toBe(id);
  },
});

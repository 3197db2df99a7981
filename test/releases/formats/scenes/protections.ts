import { expect } from 'vitest';
import { addPasskey } from '../../../e2e/accounts/passwordless.js';
import { newPassword } from '../../../e2e/accounts/support.js';
import { MINUTE, travel } from '../../../support/lifecycle.js';
import { KeptKey } from '../kept-key.js';
import { afterLock } from '../after-lock.js';
import { credentialsOf, jarOf, ok, scene, type Person, type Stage } from '../stage.js';

async function lockOut(stage: Stage, person: Person) {
  for (let tries = 0; tries < 5; tries++) await stage.tryPassword({ ...person, password: 'wrong' });
  expect(await stage.tryPassword(person)).toBe(429);
}

export const lockout = scene({
  shows: 'a lockout lasts its minute, and spares a browser that has logged in before',
  alone: true,
  async record(stage) {
    const person = await stage.addPerson('locked-out');
    const known = (await stage.logIn(person)).dropSession();
    await lockOut(stage, person);
    return { person, jar: jarOf(known) };
  },
  async open(stage, { person, jar }) {
    expect([await stage.tryPassword(person), await stage.tryPassword(person, stage.client(jar))]).toEqual([
      429,
      'in',
    ]);
    travel(MINUTE);
    expect(await stage.tryPassword(person)).toBe('in');
  },
});

export const freshCounters = scene({
  shows: 'a lockout that a new password has lifted stays lifted',
  async record(stage) {
    const person = await stage.addPerson('let-in');
    await lockOut(stage, person);
    await stage.inTenant(() => stage.auth.changePassword({ id: person.id }, newPassword().password));
    return { person: { ...person, password: newPassword().password } };
  },
  async open(stage, { person }) {
    expect(await stage.tryPassword(person)).toBe('in');
  },
});

export const suspension = scene({
  shows: 'a suspension holds with its terms, and one that was lifted is still known',
  async record(stage) {
    const [out, back] = [await stage.addPerson('suspended'), await stage.addPerson('reinstated')];
    const suspensions = stage.app.nest.get(stage.app.release.Suspensions);
    const [before, until] = [Date.now(), Date.now() + 60 * MINUTE];
    await stage.inTenant(async () => {
      for (const { id } of [out, back])
        await suspensions.suspend({ id }, { reason: 'Spam', until: new Date(until) });
      await suspensions.lift({ id: back.id });
    });
    return { out, back, before, until };
  },
  async open(stage, { out, back, before, until }) {
    const suspensions = stage.app.nest.get(stage.app.release.Suspensions);
    expect([await stage.tryPassword(out), await stage.tryPassword(back)]).toEqual([403, 'in']);
    await stage.inTenant(async () => {
      expect(await suspensions.find({ id: out.id })).toMatchObject({
        reason: 'Spam',
        until: new Date(until),
      });
      expect(await suspensions.wasSuspendedSince({ id: back.id }, before)).toBe(true);
    });
  },
});

export const seenDevices = scene({
  shows: 'a login raises an alert on a new device, and none on one that was seen',
  async record(stage) {
    const person = await stage.addPerson('watchful');
    const browser = await stage.logIn(person);
    await ok(browser.post('/logout'));
    return { person, jar: jarOf(browser) };
  },
  async open(stage, { person, jar }) {
    const from = (name: string) => ({ 'user-agent': `Mozilla/5.0 (X11; Linux x86_64) ${name}/140.0` });
    // The new device comes first: a user's first device of all raises no alert.
    await stage.logIn(person, {}, stage.client({}, from('Firefox')));
    expect(await stage.mailed(person.email, /(Firefox|Chrome)/)).toBe('Firefox');
    travel(MINUTE);
    await stage.logIn(person, {}, stage.client(jar, from('Chrome')));
    await stage.app.close();
    expect(stage.app.mails.filter(({ to }) => to === person.email)).toEqual([]);
  },
  alone: true,
});

export const auditLog = scene({
  shows: 'the audit log lists its entries, by user and by impersonator',
  async record(stage) {
    const [person, helper] = [await stage.addPerson('audited'), await stage.addPerson('help-desk')];
    await stage.tryPassword({ ...person, password: 'wrong' }, stage.client({}, { 'user-agent': 'Guesser' }));
    const jar = jarOf(await stage.logIn(person));
    await ok((await stage.logIn(helper)).post(`/impersonate/${person.id}`));
    const log = stage.app.nest.get(stage.app.release.AuditLog);
    const entries = await stage.inTenant(() => log.list({ user: helper.id }));
    return { jar, helper, entries, activity: (await ok(stage.client(jar).get('/user/activity'))).body };
  },
  async open(stage, { jar, helper, entries, activity }) {
    const { body } = await stage.client(jar).get('/user/activity');
    expect(body).toMatchObject(activity);
    expect(body.slice(-2)).toMatchObject([{ type: 'login' }, { type: 'failed' }]);
    const log = stage.app.nest.get(stage.app.release.AuditLog);
    const listed = await stage.inTenant(() => log.list({ user: helper.id }));
    expect(JSON.parse(JSON.stringify(listed))).toMatchObject(entries);
    expect(listed[0]).toMatchObject({ actor: helper.id });
  },
});

export const staffActs = scene({
  shows: "the audit log tells an act on somebody else from an impersonation, and has an entry's data",
  async record(stage) {
    const people = [];
    for (const name of ['clerk', 'refunded', 'refunded-and-gone']) people.push(await stage.addPerson(name));
    const [clerk, person, gone] = people as [Person, Person, Person];
    const client = await stage.logIn(clerk);
    for (const { id } of [person, gone]) await ok(client.post(`/refund/${id}`));
    await stage.inTenant(() => stage.auth.forgetUser({ id: gone.id }));
    return { clerk, person };
  },
  async open(stage, { clerk, person }) {
    const log = stage.app.nest.get(stage.app.release.AuditLog);
    const act = { type: 'refunded', actor: clerk.id, actorGuard: 'web', byOther: true, ip: '127.0.0.1' };
    expect(await stage.inTenant(() => log.list({ user: clerk.id }))).toMatchObject([
      { ...act, user: null },
      { ...act, user: person.id, data: { invoice: 7 } },
      { type: 'login' },
    ]);
  },
});

const WITH_TOKEN = { auth: { csrf: { token: true } } };

export const csrfTokens = scene({
  shows: "a guest's CSRF token and a user's are accepted",
  alone: true,
  async record(plain) {
    const stage = await plain.otherInstance(WITH_TOKEN);
    const person = await stage.addPerson('csrf');
    const [guest, user] = [await stage.tab().open('/login'), await stage.tab().open('/login')];
    await user.submit('Log in', credentialsOf(person));
    await user.open('/user/confirm-password');
    await stage.app.close();
    const [asGuest, asUser] = [guest, user].map((tab) => ({
      jar: jarOf(tab.browser),
      token: tab.forms.at(-1)!.fields._token!,
    }));
    return { person, asGuest: asGuest!, asUser: asUser! };
  },
  async open(plain, { person, asGuest, asUser }) {
    const stage = await plain.otherInstance(WITH_TOKEN);
    const send = async (path: string, { jar, token }: typeof asGuest) =>
      (await stage.client(jar).post(path, { ...credentialsOf(person), _token: token })).status;
    expect(await send('/login', { ...asGuest, token: 'wrong' })).toBe(403);
    expect([await send('/login', asGuest), await send('/user/confirm-password', asUser)]).toEqual([200, 201]);
  },
});

export const addressLock = scene({
  shows: 'a sign-up waits for the lock that a crashed instance left on its address',
  alone: true,
  async record(stage) {
    const form = { email: 'crashed@example.test', ...newPassword() };
    await stage.withoutDeleting('sign_up', () => ok(stage.client().post('/register', form)));
    return { form };
  },
  async open(stage, { form }) {
    expect(await afterLock(stage, 'sign_up', () => stage.client().post('/register', form))).toBe(201);
  },
});

export const accountLock = scene({
  shows: 'removing a passkey waits for the lock that a crashed instance left on its account',
  alone: true,
  async record(stage) {
    const browser = await stage.logInAndConfirm(await stage.addPerson('two-keys'));
    const add = async () =>
      `/user/passkeys/${(await ok(addPasskey(browser, new KeptKey(stage.origin)))).body.id}`;
    const [first, second] = [await add(), await add()];
    await stage.withoutDeleting('ways_lock', () => ok(browser.send('DELETE', first)));
    return { path: second, jar: jarOf(browser) };
  },
  async open(stage, { path, jar }) {
    expect(await afterLock(stage, 'ways_lock', () => stage.client(jar).send('DELETE', path))).toBe(200);
  },
});

export const unfinishedDeletion = scene({
  shows: 'a deletion that a crash cut short is finished at the next start',
  alone: true,
  async record(stage) {
    const person = await stage.addPerson('leaving');
    const browser = await stage.logInAndConfirm(person);
    // Ids go by the number of rows, and no later scene may be given this one.
    await stage.addPerson('staying', { id: 100_000 });
    expect((await browser.send('DELETE', '/user')).status).toBe(500);
    return { person };
  },
  async open(stage, { person }) {
    await stage.mailed(person.email, /(deleted)/);
    await expect.poll(() => stage.inTenant(() => stage.auth.logins({ id: person.id }))).toEqual([]);
  },
});

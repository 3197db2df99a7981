import { expect } from 'vitest';
import { newPassword } from '../../../e2e/accounts/support.js';
import { en } from '../../../support/texts.js';
import { credentialsOf, jarOf, ok, scene, type Stage } from '../stage.js';

async function logInOnPage(stage: Stage, name: string) {
  const person = await stage.addPerson(name);
  return { person, tab: await (await stage.tab().open('/login')).submit('Log in', credentialsOf(person)) };
}

export const secondClick = scene({
  shows: "a second click gets the first click's answer, and makes no second login",
  async record(stage) {
    const person = await stage.addPerson('impatient');
    const tab = await stage.tab().open('/login');
    const form = tab.form('Log in');
    await ok(tab.send(form, credentialsOf(person)));
    return { person, form, jar: jarOf(tab.browser) };
  },
  async open(stage, { person, form, jar }) {
    const { browser } = await stage.tab(jar).submit(form, credentialsOf(person));
    expect((await stage.client(jarOf(browser)).get('/user/devices')).body).toMatchObject([{ current: true }]);
  },
});

export const staleTab = scene({
  shows: 'a tab that sends a finished form again is led on, and not refused',
  async record(stage) {
    const { person, tab } = await logInOnPage(stage, 'two-tabs');
    await tab.open('/user/password');
    const form = tab.forms.find(({ fields }) => 'current_password' in fields)!;
    const typed = { current_password: person.password, ...newPassword() };
    await tab.submit(form, typed);
    return { form, typed, jar: jarOf(tab.browser) };
  },
  async open(stage, { form, typed, jar }) {
    const tab = stage.tab(jar);
    expect((await tab.send(form, typed)).status).toBe(302);
    expect((await tab.send(form, { ...typed, current_password: 'wrong' })).status).toBe(422);
  },
});

export const notice = scene({
  shows: 'the next page shows the notice of the last form',
  async record(stage) {
    const tab = await stage.tab().open('/forgot-password');
    tab.browser.take(await ok(tab.send(tab.forms[0]!, { email: 'nobody@example.test' })));
    return { jar: jarOf(tab.browser) };
  },
  async open(stage, { jar }) {
    expect((await stage.tab(jar).open('/forgot-password')).text).toContain(en['notice.resetSent']);
  },
});

export const endedLogin = scene({
  shows: 'the login page says that a login has ended',
  async record(stage) {
    const { person, tab } = await logInOnPage(stage, 'timed-out');
    await stage.inTenant(() => stage.auth.logoutEverywhere({ id: person.id }));
    return { jar: jarOf(tab.browser) };
  },
  async open(stage, { jar }) {
    expect((await stage.tab(jar).open('/web')).text).toContain(en['notice.loginEnded']);
  },
});

export const unsavedProfile = scene({
  shows: 'the profile page keeps what was typed before a confirmation',
  async record(stage) {
    const { person, tab } = await logInOnPage(stage, 'typing');
    await tab.open('/user/profile-information');
    await tab.submit('Save', { email: 'typed@example.test' });
    return { person, jar: jarOf(tab.browser) };
  },
  async open(stage, { person, jar }) {
    const tab = await stage.tab(jar).open('/user/confirm-password');
    await tab.submit('Confirm', { password: person.password });
    expect(tab.form('Save').fields.email).toBe('typed@example.test');
  },
});

export const newApiToken = scene({
  shows: 'the next page shows a new API token',
  async record(stage) {
    const { person, tab } = await logInOnPage(stage, 'developer');
    await tab.open('/user/api-tokens');
    const form = tab.forms.find(({ action }) => action === '/user/api-tokens')!;
    tab.browser.take(await ok(tab.send(form, { name: 'Deploy' })));
    return { person, jar: jarOf(tab.browser) };
  },
  async open(stage, { person, jar }) {
    const { reply } = await stage.tab(jar).open('/user/api-tokens');
    expect(await stage.bearing(/ngh1_[\w-]+/.exec(reply.text)![0]).who('/api')).toBe(person.id);
  },
});

export const addressedNotice = scene({
  shows: 'the next page shows a notice with its values',
  async record(stage) {
    const tab = await stage.tab().open('/register');
    tab.browser.take(await ok(tab.send(tab.forms[0]!, { email: 'noticed@example.test', ...newPassword() })));
    return { jar: jarOf(tab.browser) };
  },
  async open(stage, { jar }) {
    expect((await stage.tab(jar).open('/login')).text).toContain('noticed@example.test');
  },
});

export const unsentForm = scene({
  shows: 'a form waits through a confirmation, and an open tab still belongs to its account',
  async record(stage) {
    const { person, tab } = await logInOnPage(stage, 'waiting');
    const form = (await tab.open('/user/profile-information')).form('Save');
    await tab.submit(form, { email: 'waits@example.test' });
    return { person, form, jar: jarOf(tab.browser) };
  },
  async open(stage, { person, form, jar }) {
    const tab = await stage.tab(jar).open('/user/confirm-password');
    await tab.submit('Confirm', { password: person.password });
    expect(tab.form('Save').fields.email).toBe('waits@example.test');
    expect((await tab.send(form, { name: 'Renamed' })).status).toBe(302);
  },
});

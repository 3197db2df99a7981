import { expect } from 'vitest';
import { SECOND, travel } from '../../../support/lifecycle.js';
import { whileStoreIs } from '../../../support/saboteur.js';
import { credentialsOf, jarOf, ok, scene } from '../stage.js';

export const session = scene({
  shows: 'a session is logged in and confirmed, and its login can be listed and ended',
  async record(stage) {
    const person = await stage.addPerson('session');
    return { person, jar: jarOf(await stage.logInAndConfirm(person)) };
  },
  async open(stage, { person, jar }) {
    const browser = stage.client(jar);
    expect(await browser.who('/sensitive')).toBe(person.id);
    expect((await browser.get('/user/devices')).body).toMatchObject([{ current: true }]);
    await stage.inTenant(() => stage.auth.logoutEverywhere({ id: person.id }));
    expect(await browser.who('/web')).toBe(401);
  },
});

export const intendedPage = scene({
  shows: 'a guest comes to the page that they asked for',
  async record(stage) {
    const { browser } = await stage.tab().open('/web?page=2');
    return { person: await stage.addPerson('guest'), jar: jarOf(browser) };
  },
  async open(stage, { person, jar }) {
    const tab = await stage.tab(jar).open('/login');
    expect((await tab.submit('Log in', credentialsOf(person))).path).toBe('/web?page=2');
  },
});

export const intendedPageInCookie = scene({
  shows: 'a guest whose page was kept in a cookie comes to it',
  async record(stage) {
    const { browser } = await whileStoreIs(stage.app, 'full', () => stage.tab().open('/web?page=3'));
    return { person: await stage.addPerson('crowded'), jar: jarOf(browser) };
  },
  async open(stage, { person, jar }) {
    const tab = await stage.tab(jar).open('/login');
    expect((await tab.submit('Log in', credentialsOf(person))).path).toBe('/web?page=3');
  },
});

export const intendedPageOfGuard = scene({
  shows: 'a page that names its guard, in the session or in a cookie, is reached after that login',
  async record(stage) {
    const ask = async () => jarOf((await stage.tab().open('/web?page=4')).browser);
    const jars = [await ask(), await whileStoreIs(stage.app, 'full', ask)];
    return { person: await stage.addPerson('heading'), jars };
  },
  async open(stage, { person, jars }) {
    for (const jar of jars) {
      const tab = await stage.tab(jar).open('/login');
      expect((await tab.submit('Log in', credentialsOf(person))).path).toBe('/web?page=4');
    }
  },
});

export const rememberCookie = scene({
  shows: 'a remember cookie logs in, also one that has been rotated',
  async record(stage) {
    const person = await stage.addPerson('remembered');
    const remembered = async () => (await stage.logIn(person, { remember: true })).dropSession();
    const [fresh, rotated] = [await remembered(), await remembered()];
    await ok(rotated.get('/web'));
    return { person, jars: [fresh, rotated.dropSession()].map(jarOf) };
  },
  async open(stage, { person, jars }) {
    for (const jar of jars) expect(await stage.client(jar).who('/web')).toBe(person.id);
  },
});

export const upgradedHash = scene({
  shows: 'a login from before its hash was upgraded stands',
  async record(stage) {
    const person = await stage.addPerson('rehashed');
    const earlier = await stage.logIn(person);
    const dearer = await stage.otherInstance({ auth: { hashing: { rounds: 5 } } });
    await dearer.logIn(person);
    await dearer.app.close();
    return { person, jar: jarOf(earlier) };
  },
  async open(stage, { person, jar }) {
    expect(await stage.client(jar).who('/web')).toBe(person.id);
  },
});

export const impersonation = scene({
  shows: 'an impersonation goes on, and ends in the login of its actor',
  async record(stage) {
    const [actor, target] = [await stage.addPerson('actor'), await stage.addPerson('target')];
    const browser = await stage.logIn(actor);
    await ok(browser.post(`/impersonate/${target.id}`));
    return { actor, target, jar: jarOf(browser) };
  },
  async open(stage, { actor, target, jar }) {
    const browser = stage.client(jar);
    expect(await browser.who('/web')).toBe(target.id);
    await browser.post('/logout', { stop_impersonating: true });
    expect(await browser.who('/web')).toBe(actor.id);
  },
});

export const replacedCookies = scene({
  shows: 'a late request with cookies that a login has replaced is sent no cookies',
  alone: true,
  async record(stage) {
    const person = await stage.addPerson('replaced');
    const browser = await stage.logIn(person, { remember: true });
    const jar = jarOf(browser);
    await stage.logIn(person, { remember: true }, browser);
    return { jar };
  },
  async open(stage, { jar }) {
    expect(await stage.client(jar).get('/web')).toMatchObject({ status: 401, setCookies: [] });
    travel(10 * SECOND);
    expect((await stage.client(jar).get('/web')).setCookies.join()).toContain('remember_web');
  },
});

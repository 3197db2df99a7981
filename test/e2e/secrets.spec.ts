import { describe, expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { SECRET } from '../support/environment.js';
import { ANN } from '../support/users.js';

const NEW = 'the-next-secret-of-32-bytes-or-more';
const HTTPS = { 'x-forwarded-proto': 'https' };

describe('a new secret', () => {
  it('logs nobody out, and the old one can go once a browser has been back', async () => {
    const { dataSource, login } = await startApp();
    const [active, remembered, absent] = [
      await login(),
      await login({ ...ANN, remember: true }),
      await login(),
    ];
    async function whoWith(secret: string[]) {
      const { url } = await startApp({ dataSource, auth: { secret } });
      for (const browser of [active, remembered, absent]) browser.url = url;
      return [await active.who(), await remembered.dropSession().who()];
    }
    expect(await whoWith([NEW, SECRET])).toEqual([1, 1]);
    expect((await active.get('/me')).setCookies).toEqual([]);
    expect([await whoWith([NEW]), await absent.who()]).toEqual([[1, 1], 401]);
  });
});

describe('secure cookies', () => {
  it('behind an untrusted proxy give an error that names trust proxy', async () => {
    const app = await startApp({ auth: { session: { cookie: { secure: true } } } });
    expect(await app.browser(HTTPS).post('/login', ANN)).toMatchObject({
      status: 500,
      body: { code: 'insecure_connection', message: expect.stringContaining('trust proxy') },
      setCookies: [],
    });
  });

  it.each([
    ['when asked for', { trustProxy: true, auth: { session: { cookie: { secure: true } } } }],
    ['by default', { trustProxy: true }],
    ['with session.proxy', { auth: { session: { proxy: true } } }],
  ])('are set over HTTPS %s', async (_, options) => {
    const browser = (await startApp(options)).browser(HTTPS);
    const { setCookies } = await browser.post('/login', { ...ANN, remember: true });
    expect(setCookies).toEqual(Array(3).fill(expect.stringContaining('; Secure')));
    expect(await browser.who()).toBe(1);
  });

  it("all take the session cookie's __Host- prefix", async () => {
    const app = await startApp({ trustProxy: true, auth: { session: { name: '__Host-sid' } } });
    const browser = await app.login({ ...ANN, remember: true }, HTTPS);
    expect([...browser.cookies.keys()].sort()).toEqual([
      '__Host-known_device',
      '__Host-remember_web',
      '__Host-sid',
    ]);
    expect(await browser.dropSession().who()).toBe(1);
  });

  it('with that prefix cannot be stood in for by a name that begins with a no-break space', async () => {
    const app = await startApp({ trustProxy: true, auth: { session: { name: '__Host-sid' } } });
    const { cookies } = await app.login({ ...ANN, remember: true }, HTTPS);
    const whoWith = (cookie: string) => app.browser({ ...HTTPS, cookie }).who();
    for (const name of ['__Host-sid', '__Host-remember_web']) {
      const pair = `${name}=${cookies.get(name)}`;
      expect(await whoWith(`a=b; \u00a0${pair}; \u00a0${pair}`), name).toBe(401);
      expect(await whoWith(`a=b; \t${pair} ; c=d`), name).toBe(1);
    }
  });
});

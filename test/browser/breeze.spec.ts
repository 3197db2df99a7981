import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { CAT, newPassword } from '../e2e/accounts/support.js';
import { ANN } from '../support/users.js';
import { startFrontEnd } from './front-end.js';

const SCRIPT = `${readFileSync('node_modules/axios/dist/axios.min.js', 'utf8')}
  const api = axios.create({ baseURL: API, withCredentials: true, withXSRFToken: true, validateStatus: null });
  window.call = (method, url, data) => api({ method, url, data }).then(({ status, data }) => ({ status, data }));`;

it("serves the calls of Laravel Breeze's front ends from another subdomain", async () => {
  const { page, front, nextLink } = await startFrontEnd(SCRIPT, 'ja');
  const call = (...args: unknown[]) =>
    page.evaluate<{ status: number; data: any }>(`call(...${JSON.stringify(args)})`);
  const post = async (url: string, data?: object) => {
    expect((await call('get', '/sanctum/csrf-cookie')).status).toBe(204);
    return call('post', url, data);
  };
  const user = () => call('get', '/api/user');
  await page.goto(front);
  expect((await call('post', '/login', ANN)).data.code).toBe('csrf_token_mismatch');
  expect((await user()).status).toBe(401);

  expect((await post('/register', { ...CAT, name: 'Cat', email: ANN.email })).data.errors).toHaveProperty(
    'email',
  );
  await nextLink();
  expect((await post('/register', { ...CAT, name: 'Cat' })).status).toBe(201);
  expect((await user()).data).toEqual({ id: 3, name: 'Cat', email: CAT.email, email_verified_at: null });
  await nextLink();
  expect((await post('/email/verification-notification')).data.status).toBe('verification-link-sent');
  await page.goto(await nextLink());
  await page.locator('main button').click();
  await page.waitForURL(`${front}/dashboard`);
  expect((await user()).data.email_verified_at).toBe(true);
  expect([(await post('/logout')).status, (await user()).status]).toEqual([204, 401]);

  expect((await post('/forgot-password', CAT)).data.status).toContain('リンク');
  const link = new URL(await nextLink());
  expect(link.origin).toBe(front);
  const password = 'moss-lantern-river-12';
  const [token, email] = [link.pathname.split('/')[2], link.searchParams.get('email')];
  const { data } = await post('/reset-password', { token, email, ...newPassword(password) });
  expect(atob(btoa(data.status))).toBe('Your password has been reset.');
  expect([(await post('/login', { email, password })).status, (await user()).status]).toEqual([200, 200]);

  await post('/logout');
  for (let tries = 0; tries < 5; tries++) await post('/login', { ...ANN, password: 'wrong' });
  expect(await post('/login', { ...ANN, password: 'wrong' })).toMatchObject({
    status: 422,
    data: { code: 'too_many_attempts', errors: { email: [expect.any(String)] } },
  });
}, 120_000);

import { expect, it } from 'vitest';
import { AccountsModule, type Mail } from '../../src/accounts/index.js';
import { organizations } from '../../src/organizations/index.js';
import { APP_URL, linkOf, newPassword, STRONG } from '../e2e/accounts/support.js';
import { InvoicesController, outcome, put, remove } from '../e2e/organizations/support.js';
import { addOrganizationTables, addUser, layer, newAddress, startOn } from './support.js';

it(`takes an organisation from its founding to its end on ${layer.name}`, async () => {
  const site = await addOrganizationTables(await layer.open(), { onDelete: 'RESTRICT' });
  const mails: Mail[] = [];
  const accounts = AccountsModule.forRoot({
    appUrl: APP_URL,
    mail: { transport: { sendMail: (mail) => mails.push(mail) }, from: 'app@app.example' },
    registration: { create: ({ email, passwordHash }) => site.insert({ email, password: passwordHash }) },
    deletion: { delete: (user: any) => site.remove(user.id) },
    features: [organizations()],
  });
  const app = await startOn(site, { module: { imports: [accounts], controllers: [InvoicesController] } });
  const api = () => app.browser({ accept: 'application/json' });
  const [founder, newcomer, outsider] = [api(), api(), api()];
  const { credentials } = await addUser(site);
  await founder.post('/login', credentials);
  await outsider.post('/login', (await addUser(site)).credentials);

  const { id } = (await founder.post('/organizations', { name: '日本 😀' })).body;
  const [url, email] = [`/organizations/${id}`, newAddress()];
  await founder.post(`${url}/invitations`, { email, role: 'admin' });
  await expect.poll(() => mails.length, { timeout: 20_000 }).toBe(1);
  expect(outcome(await newcomer.post(new URL(linkOf(mails[0]!)).pathname, newPassword()))).toBe(201);
  expect((await put(newcomer, '/user/current-organization', { id })).body).toEqual({
    id,
    name: '日本 😀',
    role: 'admin',
  });
  const [first, second] = (await founder.get(`${url}/members`)).body;
  expect([first.email, second.email]).toEqual([credentials.email, email]);
  expect((await founder.get(`${url}/members?after=${first.userId}`)).body).toEqual([second]);
  expect((await newcomer.get('/invoices')).body).toEqual({
    organizationId: id,
    userId: second.userId,
    role: 'admin',
  });
  const refused = [
    outsider.get(`${url}/invoices`),
    ...['x', `0${id}`, '9'.repeat(24)].map((bad) => founder.get(`/organizations/${bad}/members`)),
  ];
  expect(new Set((await Promise.all(refused)).map(outcome))).toEqual(new Set(['404 not_found']));

  await founder.post('/user/confirm-password', credentials);
  expect(outcome(await remove(founder, '/user'))).toBe('422 last_owner');
  await founder.post(`${url}/members/${second.userId}/hand-over`);
  expect(outcome(await remove(founder, '/user'))).toBe(204);
  expect((await newcomer.get(`${url}/members`)).body).toEqual([{ ...second, role: 'owner' }]);
  expect(outcome(await remove(newcomer, url))).toBe(204);
  await newcomer.post('/user/confirm-password', { password: STRONG });
  expect([(await newcomer.get('/organizations')).body, outcome(await remove(newcomer, '/user'))]).toEqual([
    [],
    204,
  ]);
});

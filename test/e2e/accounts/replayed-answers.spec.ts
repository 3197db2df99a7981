import { describe, expect, it, vi } from 'vitest';
import type { Reply } from '../../support/browser.js';
import { pause } from '../../support/lifecycle.js';
import { BOB } from '../../support/users.js';
import { startSite, type Site } from './people.js';
import { CAT, startAccounts, who } from './support.js';
import { Tab } from './visitor.js';

const TOKENS = '/user/api-tokens';
const FORM = { action: TOKENS, referer: TOKENS, fields: { name: 'Backup' }, button: '' };

/** Ann makes a token. Gives her browser as it was before, and the cookies of the answer, which hold the token. */
async function createToken(site: Site) {
  const tab = await (await site.logIn()).open(TOKENS);
  const before = tab.browser.copy();
  const put = vi.spyOn(site.store, 'put');
  const { setCookies } = await tab.send(FORM);
  await vi.waitUntil(() => put.mock.calls.some(([{ kind }]) => kind === 'form_answer'), 20_000);
  return { before, hersIn: (reply: Reply) => reply.setCookies.filter((line) => setCookies.includes(line)) };
}

describe("the answer to a form that holds no secret is not another browser's", () => {
  it.each([
    ['a guest', undefined],
    ['another user', BOB],
  ])('although %s has the page cookie', async (_, user) => {
    const site = await startSite({ apiTokens: { guard: 'api' } }, { auth: { session: { rolling: true } } });
    const other = user ? await site.logIn(user) : new Tab(site.pages());
    const { before, hersIn } = await createToken(site);
    other.browser.cookies.set('accounts_page', before.cookies.get('accounts_page')!);
    const reply = await other.send(FORM);
    other.browser.take(reply);
    expect([hersIn(reply), await who(other.browser)]).toEqual([[], user ? 2 : 401]);
    expect(hersIn(await new Tab(before).send(FORM))).not.toEqual([]);
  });

  it('although it has a copy of every cookie, at another address', async () => {
    const site = await startSite({ apiTokens: { guard: 'api' } }, { trustProxy: true });
    const { before, hersIn } = await createToken(site);
    before.headers['x-forwarded-for'] = '203.0.113.9';
    expect(hersIn(await new Tab(before).send(FORM))).toEqual([]);
  });
});

describe('a link that has been used', () => {
  it('is not put back by another request that met an outage with it', async () => {
    const app = await startAccounts();
    await app.api().post('/register', CAT);
    const token = await app.nextToken();
    const use = async () => (await app.api().post('/email/verify', { token })).status;
    const gate = pause();
    const remove = app.store.delete.bind(app.store);
    const spy = vi.spyOn(app.store, 'delete').mockImplementation(async (kind, id) => {
      if (kind !== 'verify_link') return remove(kind, id);
      spy.mockRestore();
      await gate.wait();
      throw new Error('no answer');
    });
    const failing = use();
    await gate.reached;
    const first = await use();
    gate.release();
    expect([first, await failing, await use()]).toEqual([204, 500, 422]);
  });
});

import { expect } from 'vitest';
import type { OwnRecords } from '../own-records.js';
import { jarOf, ok, scene, type Stage } from '../stage.js';

const SECRET = 'a-secret-of-enough-length';
const recordsOf = ({ app }: Stage) => app.nest.get<OwnRecords>('own records');

export const ownFeature = scene({
  shows: "an app's feature finds its user's value, its ticket and its invitation",
  async record(stage) {
    const { id, email } = await stage.addPerson('clubber');
    const { nest, release } = stage.app;
    const { values, tickets, invitations } = recordsOf(stage);
    const { token } = await stage.inTenant(async () => {
      const user = (await nest.get(release.FeatureUsers).findExact('email', email))!;
      await values.set(user, { seat: 7 });
      const content = { tickets: invitations, link: 'club' as never, detail: 'by a member' };
      await nest.get(release.FeatureMails).send('club' as never, 'invited@example.test', content);
      return tickets.issue(user, { secret: SECRET, subject: email, detail: 'room 7' });
    });
    return { id, token, link: await stage.mailedLink('invited@example.test', '/club/') };
  },
  async open(stage, { id, token, link }) {
    const { values, tickets, invitations } = recordsOf(stage);
    await stage.inTenant(async () => {
      const ticket = (await tickets.find(token))!;
      expect([ticket.user.id, ticket.detail, ticket.isFor(SECRET)]).toEqual([id, 'room 7', true]);
      expect(await values.get(ticket.user)).toEqual({ seat: 7 });
      expect(await invitations.find(link.split('/').pop())).toMatchObject({
        email: 'invited@example.test',
        detail: 'by a member',
      });
    });
  },
});

export const mailedCodeWithSubject = scene({
  shows: 'a mailed code that names its subject logs in, beside a cookie that names its end',
  async record(stage) {
    const { email } = await stage.addPerson('coded');
    const client = stage.client();
    await ok(client.post('/login/link', { email }));
    return { jar: jarOf(client), code: await stage.mailed(email, /^(\d{6})$/m) };
  },
  async open(stage, { jar, code }) {
    expect((await stage.client(jar).post('/login/code', { code })).body).toEqual({ two_factor: false });
  },
});

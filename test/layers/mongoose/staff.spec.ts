import { expect, it } from 'vitest';
import { sessionGuard, Suspensions } from '../../../src/index.js';
import { mongooseProvider } from '../../../src/mongoose/index.js';
import { run, startApp } from '../../support/app.js';
import { ANN, ANN_ROW, database, schemaOf } from './support.js';

it("suspends the admin whose document it is given, though that is not the default guard's model", async () => {
  const { connection } = await database();
  const [users, admins] = ['User', 'Admin'].map((name) => connection.model<any>(name, schemaOf()));
  await admins!.collection.insertOne({ ...ANN_ROW });
  const app = await startApp({
    dataSource: null,
    auth: {
      providers: { users: mongooseProvider({ model: users }), admins: mongooseProvider({ model: admins }) },
      guards: { web: sessionGuard({ provider: 'users' }), admin: sessionGuard({ provider: 'admins' }) },
      suspension: true,
    },
  });
  await app.nest.get(Suspensions).suspend(await admins!.findOne());
  const { status, body } = await run(app.browser(), (auth) => auth.guard('admin').attempt(ANN));
  expect([status, body.code]).toEqual([403, 'account_suspended']);
});

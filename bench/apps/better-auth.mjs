import bcrypt from 'bcrypt';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { fromNodeHeaders } from 'better-auth/node';
import { pg } from '../harness/root.mjs';
import { SECRET } from './shared.mjs';

export async function define({ postgresUrl, cookieCache = false, userIds, cost }) {
  const database = new pg.Pool({ connectionString: postgresUrl });
  const options = {
    database,
    secret: SECRET,
    baseURL: 'http://127.0.0.1',
    telemetry: { enabled: false },
    user: { modelName: 'users' },
    // The load generator keeps its cookies, so the cached one has to outlast the run.
    session: { cookieCache: { enabled: cookieCache, maxAge: 3600 } },
    advanced: { database: { generateId: 'serial', joins: true } },
    emailAndPassword: {
      enabled: true,
      password: {
        hash: (password) => bcrypt.hash(password, cost),
        verify: ({ password, hash }) => bcrypt.compare(password, hash),
      },
    },
  };
  const { rows } = await database.query(`SELECT to_regclass('account') AS migrated`);
  if (!rows[0].migrated) await (await getMigrations(options)).runMigrations();
  // It keeps passwords in a table of its own, which only a login reads.
  await database.query(
    `INSERT INTO account ("accountId", "providerId", "userId", password, "createdAt", "updatedAt")
     SELECT id, 'credential', id, password, now(), now() FROM users
     WHERE id = ANY($1) AND id NOT IN (SELECT "userId" FROM account)`,
    [userIds],
  );
  const auth = betterAuth(options);

  return {
    guard: {
      async canActivate(context) {
        const request = context.switchToHttp().getRequest();
        const session = await auth.api.getSession({ headers: fromNodeHeaders(request.headers) });
        request.user = session?.user;
        return session !== null;
      },
    },
    async logIn({ body, headers }, response) {
      const reply = await auth.api.signInEmail({
        body,
        headers: fromNodeHeaders(headers),
        returnHeaders: true,
      });
      response.setHeader('Set-Cookie', reply.headers.getSetCookie());
    },
  };
}

import { fromRoot, pg } from '../../harness/root.mjs';

const { eq, getTableColumns } = fromRoot('drizzle-orm');
const { drizzle } = fromRoot('drizzle-orm/node-postgres');
const { boolean, pgTable, serial, timestamp, varchar } = fromRoot('drizzle-orm/pg-core');

const users = pgTable('users', {
  id: serial().primaryKey(),
  email: varchar().notNull().unique(),
  name: varchar().notNull(),
  password: varchar(),
  rememberToken: varchar('remember_token', { length: 100 }),
  emailVerified: boolean().notNull().default(true),
  image: varchar(),
  createdAt: timestamp({ withTimezone: true }).notNull().defaultNow(),
  updatedAt: timestamp({ withTimezone: true }).notNull().defaultNow(),
});
const { password, rememberToken: _, ...shown } = getTableColumns(users);

export function open({ postgresUrl }) {
  const db = drizzle(new pg.Pool({ connectionString: postgresUrl }));
  const first = async (columns, where) => (await db.select(columns).from(users).where(where).limit(1))[0];
  return {
    provider: (load) => load('./drizzle').drizzleProvider({ db, table: users }),
    queries: () => ({
      byId: (id) => first(shown, eq(users.id, id)),
      withHash: (email) => first({ id: users.id, password }, eq(users.email, email)),
    }),
  };
}

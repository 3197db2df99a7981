import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

export function open({ postgresUrl, prismaClient }) {
  const { PrismaPg } = require('@prisma/adapter-pg');
  const { PrismaClient } = require(prismaClient);
  const client = new PrismaClient({
    adapter: new PrismaPg({ connectionString: postgresUrl }),
    omit: { user: { password: true, rememberToken: true } },
  });
  return {
    provider: (load) => load('./prisma').prismaProvider({ client, model: 'user' }),
    sessionStore() {
      const { PrismaSessionStore } = require('@quixo3/prisma-session-store');
      return new PrismaSessionStore(client, { dbRecordIdIsSessionId: true });
    },
    queries: () => ({
      byId: (id) => client.user.findUnique({ where: { id } }),
      withHash: (email) => client.user.findUnique({ where: { email }, select: { id: true, password: true } }),
    }),
  };
}

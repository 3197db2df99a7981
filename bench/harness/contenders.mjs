const gatehouse = (label, store, more) => ({ label, app: 'gatehouse', store, ...more });

export const CONTENDERS = {
  none: { label: 'No authentication', app: 'none' },
  passport: { label: 'Passport on Redis', app: 'passport', store: 'redis' },
  'better-auth': { label: 'Better Auth', app: 'better-auth' },
  'better-auth-cached': { label: 'Better Auth, cookie cache', app: 'better-auth', cookieCache: true },
  redis: gatehouse('Gatehouse on Redis', 'redis'),
  sql: gatehouse('Gatehouse on SQL', 'sql'),
  'first-redis': gatehouse('First release on Redis', 'redis', { firstRelease: true }),
  'first-sql': gatehouse('First release on SQL', 'sql', { firstRelease: true }),
  'fastify-none': { label: 'Fastify, no authentication', app: 'none', fastify: true },
  'fastify-redis': gatehouse('Fastify, Gatehouse on Redis', 'redis', { fastify: true }),
  'fastify-sql': gatehouse('Fastify, Gatehouse on SQL', 'sql', { fastify: true }),
};

/** These have a section of their own. */
export const TOKEN_CONTENDERS = {
  'passport-jwt': { label: 'Passport JWT, not revocable', app: 'passport-jwt' },
  'passport-jwt-key': { label: 'Passport JWT, key parsed once', app: 'passport-jwt', keyObject: true },
  'jwt-redis': gatehouse('Gatehouse JWT on Redis', 'redis', { tokens: true }),
  'jwt-sql': gatehouse('Gatehouse JWT on SQL', 'sql', { tokens: true }),
};

export const LAYERS = { prisma: 'Prisma', drizzle: 'Drizzle', mongoose: 'Mongoose' };

/** So do these. Only Prisma has a common session store of its own. */
export const LAYER_CONTENDERS = Object.fromEntries([
  ['prisma-passport-alone', { label: 'Passport, sessions in Prisma', app: 'passport', layer: 'prisma' }],
  ...Object.keys(LAYERS).flatMap((layer) => [
    [`${layer}-passport`, { ...CONTENDERS.passport, layer }],
    [`${layer}-default`, gatehouse('Gatehouse on its default store', 'default', { layer })],
    [`${layer}-redis`, { ...CONTENDERS.redis, layer }],
  ]),
]);

/** This release on Express, which every section measures. */
export const isOurs = (name) => name === 'redis' || name === 'sql';

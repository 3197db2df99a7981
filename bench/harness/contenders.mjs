export const CONTENDERS = {
  none: { label: 'No authentication', app: 'none' },
  passport: { label: 'Passport on Redis', app: 'passport', store: 'redis' },
  'better-auth': { label: 'Better Auth', app: 'better-auth' },
  'better-auth-cached': { label: 'Better Auth, cookie cache', app: 'better-auth', cookieCache: true },
  redis: { label: 'Gatehouse on Redis', app: 'gatehouse', store: 'redis' },
  sql: { label: 'Gatehouse on SQL', app: 'gatehouse', store: 'sql' },
};

export const isOurs = (name) => CONTENDERS[name].app === 'gatehouse';

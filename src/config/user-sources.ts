import type { Users } from '../providers/users.js';
import { logger, misconfigured } from '../support/errors.js';
import type { AuthConfig } from './inference.js';

/** If two providers have the same users and we do not know it, one guard skips the second factor of the other. */
export function checkUserSources(all: Users[]): void {
  for (const users of all) {
    const { name, provider } = users;
    const { userSource } = provider;
    const option = `providers.${name}.userSource`;
    if (userSource !== undefined && (typeof userSource !== 'string' || userSource === ''))
      throw misconfigured(option, "must be a name, such as 'ldap'.");
    for (const other of all.filter((one) => users.sharesUsersWith(one))) {
      if (other.provider.userSource !== userSource)
        throw misconfigured(option, `must be that of "${other.name}", which reads the same table.`);
      if (users.hasDatabasePerTenant && !other.hasDatabasePerTenant)
        throw misconfigured(
          option,
          `cannot join "${other.name}" to users who have a database for each tenant.`,
        );
    }
    const others = all.filter((one) => !users.sharesUsersWith(one)).map((one) => `"${one.name}"`);
    if (userSource !== undefined || users.extras || others.length === 0) continue;
    logger.warn(
      `We cannot tell whether the provider "${name}" has the same users as ${others.join(' or ')}. If it does, a guard on ` +
        'one lets them in without the second factor that they have on the other, and revoking misses their logins and tokens there. ' +
        'Give it a "userSource": the same name as providers with the same users, or else a name of its own.',
    );
  }
}

/** We know a table by its driver. A second driver on one database, or a driver beside a DataSource, makes it look like two. */
export async function warnOfTwoDrivers(all: Users[], { providers = {} }: AuthConfig): Promise<void> {
  const hasDriver = ({ name }: Users) => {
    const definition = providers[name]!;
    return 'kind' in definition && definition.database?.driver !== undefined;
  };
  if (!all.some(hasDriver)) return;
  const seen = new Map<string, Users>();
  for (const users of all.filter(
    (one) => !one.hasDatabasePerTenant && one.provider.userSource === undefined,
  )) {
    const table = await users.extras?.findTable();
    if (!table) continue;
    const key = JSON.stringify([(await table.database.identify()).name || null, table.name]);
    const other = seen.get(key) ?? users;
    seen.set(key, users);
    if (users.sharesUsersWith(other) || ![users, other].some(hasDriver)) continue;
    logger.warn(
      `The providers "${other.name}" and "${users.name}" seem to read one table through two drivers, so we take them for ` +
        'different users: a guard on one skips the second factor of the other. Give both the same driver, or else each a "userSource".',
    );
  }
}

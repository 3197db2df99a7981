import type { Settings } from '../../core/settings/settings.js';
import type { AccountUsers } from '../../core/users/account-users.js';
import { FormException, refuseIfAny } from '../../core/definition/errors.js';
import { conditionForName } from '../../core/users/user-names.js';

/** A login form's name and password, as a guard takes them. Throws if either is missing. */
export async function credentialsIn(
  input: Record<string, string>,
  { username: field }: Settings,
  users: AccountUsers,
): Promise<object> {
  const { [field]: name = '', password } = input;
  refuseIfAny({
    [field]: name ? undefined : 'error.required',
    password: password ? undefined : 'error.required',
  });
  return { ...(await conditionForName(users, field, name)), password };
}

export function wrongCredentials({ username }: Settings): FormException {
  return new FormException({ [username]: 'error.credentials' }, 'invalid_credentials');
}

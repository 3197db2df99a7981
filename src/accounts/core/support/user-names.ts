import type { AccountUsers } from './account-users.js';

/**
 * The condition that finds the user who typed this into a login field. Sign-up stores a name without the spaces
 * around it, so we look for it in that form too, unless other code has stored it with them.
 */
export async function conditionForName(users: AccountUsers, field: string, typed: string) {
  const isAsStored = field === 'email' || typed === typed.trim() || (await users.findBy(field, typed));
  return users.condition(field, isAsStored ? typed : typed.trim());
}

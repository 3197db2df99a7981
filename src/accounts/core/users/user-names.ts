import type { AccountUsers } from './account-users.js';

/** "ë" is one character, or "e" and an accent. Both are the same name, and databases tell them apart. */
const formsOf = (name: string) => [name.normalize('NFC'), name.normalize('NFD')];

/** A typed name as we store it: without the spaces around it, and in one of the forms that `spellingsOfName` gives. */
export function cleanName(typed: string): string {
  const name = typed.trim();
  return formsOf(name).includes(name) ? name : name.normalize('NFC');
}

/** The last stands for all. Other code may have stored the name as it was typed. */
function spellingsOfName(typed: string): string[] {
  const [composed, decomposed] = formsOf(typed.trim()) as [string, string];
  return [...new Set([typed, decomposed].filter((one) => one !== composed)), composed];
}

/** The users who have this name, in any of its spellings. */
export async function ownersOfName(users: AccountUsers, field: string, name: string): Promise<object[]> {
  const found = await Promise.all(spellingsOfName(name).map((one) => users.findBy(field, one)));
  return found.filter((user) => user !== null);
}

/** The condition that finds the user who typed this into a login field. */
export async function conditionForName(users: AccountUsers, field: string, typed: string) {
  const spellings = field === 'email' ? [typed] : [...new Set([typed, ...spellingsOfName(typed)])];
  // Every spelling is looked up, so that the time taken does not show which one has an account.
  const found =
    spellings.length > 1 ? await Promise.all(spellings.map((one) => users.findBy(field, one))) : [];
  const spelling = spellings[found.findIndex(Boolean)];
  return users.condition(field, spelling ?? (field === 'email' ? typed : spellingsOfName(typed).at(-1)!));
}

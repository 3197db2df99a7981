// What we need to know of a data layer.
import type { App } from '../app.js';
import type { Code } from '../code.js';

export interface Layer {
  /** An app that depends on one of these has this layer. */
  packages: string[];
  hasUsers(app: App): boolean;
  /** Makes the changes that this layer needs. It throws if it cannot find its way. */
  prepare(app: App): Users;
}

export interface Users {
  /** The function that makes the provider, and its options. */
  provider: Code;
  options: Code[];
  /** Of a user. */
  type: Code;
  login: string;
  password: string;
  /** Stores `row`, with Nest's context in `app`. Missing if an address and a hash may not be enough. */
  insert?: Code;
  /** Writes the tables of organisations, any new file into `folder`. Gives what their module must import. */
  addOrganizations(folder: string): Code | undefined;
}

export interface Field {
  name: string;
  /** A new user must be given a value for it. */
  isNeeded: boolean;
}

export const LOGIN_NAMES = ['email', 'username', 'userName', 'login'];
export const PASSWORD_NAMES = ['password', 'passwordHash', 'password_hash', 'hashedPassword', 'hash'];

export function cannotFind(what: string): Error {
  return new Error(`Cannot find ${what}. Nothing was changed. docs/providers.md shows the set-up by hand.`);
}

/** The part of `Users` that follows from the fields of the app's model. */
export function fromFields(
  model: string,
  fields: Field[],
  insert: Code,
): Pick<Users, 'login' | 'password' | 'insert'> {
  const oneOf = (names: string[]) => {
    const found = names.find((name) => fields.some((field) => field.name === name));
    if (!found) throw cannotFind(`a field of ${model} with one of the names ${names.join(', ')}`);
    return found;
  };
  const [login, password] = [oneOf(LOGIN_NAMES), oneOf(PASSWORD_NAMES)];
  const needsMore = fields.some(({ name, isNeeded }) => isNeeded && name !== login && name !== password);
  return { login, password, insert: login === 'email' && !needsMore ? insert : undefined };
}

// src/directory.provider.ts
import { Inject, Injectable } from '@nestjs/common';
import { Hasher, type Credentials, type UserId, type UserProvider } from 'nestjs-gatehouse';

export interface Person {
  id: string;
  email: string;
}

@Injectable()
export class DirectoryProvider implements UserProvider<Person> {
  // Beside the user, not on it, so that a controller can return the user.
  private readonly hashes = new WeakMap<Person, string>();

  constructor(
    @Inject('directory') private readonly directory: (Person & { hash: string })[],
    private readonly hasher: Hasher,
  ) {}

  retrieveById(id: UserId) {
    return this.find({ id });
  }

  retrieveByCredentials(credentials: Credentials) {
    return this.find(credentials);
  }

  validateCredentials(person: Person, { password }: Credentials) {
    return this.hasher.verify(String(password), this.getPasswordHash(person));
  }

  getPasswordHash(person: Person) {
    return this.hashes.get(person);
  }

  private find(credentials: Credentials) {
    const conditions = Object.entries(credentials).filter(([key]) => !/password/i.test(key));
    const entry = this.directory.find((one) =>
      conditions.every(([key, value]) => [value].flat().includes(one[key as keyof Person])),
    );
    if (!entry) return null;
    const { hash, ...person } = entry;
    this.hashes.set(person, hash);
    return person;
  }
}

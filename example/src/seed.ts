import { Injectable, type OnModuleInit } from '@nestjs/common';
import { Hasher } from 'nestjs-gatehouse';
import { DataSource } from 'typeorm';
import { Member } from './member.entity.js';

export const MEMBERS = [
  { name: 'Ann', email: 'ann@example.test', password: 'ann-likes-apples' },
  { name: 'Bob', email: 'bob@example.test', password: 'bob-builds-boats' },
];
export const ADMIN = { name: 'Root', email: 'root@example.test', password: 'root-runs-things' };

/** Fills an empty database. A real app has migrations for this. */
@Injectable()
export class Seed implements OnModuleInit {
  constructor(
    private readonly db: DataSource,
    private readonly hasher: Hasher,
  ) {}

  async onModuleInit() {
    await this.db.query(
      'CREATE TABLE IF NOT EXISTS admins (id INTEGER PRIMARY KEY, name TEXT, email TEXT UNIQUE, password TEXT)',
    );
    const members = this.db.getRepository(Member);
    if (await members.exists()) return;

    const admin = { id: 1, ...ADMIN, password: await this.hasher.hash(ADMIN.password) };
    await this.db.createQueryBuilder().insert().into('admins').values(admin).orIgnore().execute();
    for (const member of MEMBERS) {
      const password = await this.hasher.hash(member.password);
      await members.insert({ ...member, password, emailVerifiedAt: new Date() });
    }
  }
}

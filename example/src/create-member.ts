import { Injectable } from '@nestjs/common';
import type { NewUser, Registration } from 'nestjs-gatehouse/accounts';
import { DataSource } from 'typeorm';
import { Member } from './member.entity.js';

@Injectable()
export class CreateMember implements Registration {
  readonly fields = [{ name: 'name', label: 'field.name', autocomplete: 'name' }];

  constructor(private readonly db: DataSource) {}

  create({ email, passwordHash, input }: NewUser) {
    return this.db.getRepository(Member).insert({ name: input.name, email, password: passwordHash });
  }
}

import { Injectable } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { Member } from './member.entity.js';

@Injectable()
export class DeleteMember {
  constructor(private readonly db: DataSource) {}

  delete(member: Member) {
    return this.db.getRepository(Member).remove(member);
  }
}

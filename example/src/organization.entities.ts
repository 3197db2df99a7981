import { Column, Entity, Index, JoinColumn, ManyToOne, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { Member } from './member.entity.js';

@Entity('organizations')
export class Organization {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ length: 100 }) name!: string;
}

@Entity('memberships')
export class Membership {
  @PrimaryColumn({ name: 'organization_id' }) organizationId!: number;
  @Index() @PrimaryColumn({ name: 'user_id' }) userId!: number;
  @Column({ length: 64 }) role!: string;

  @ManyToOne(() => Organization, { onDelete: 'CASCADE' })
  @JoinColumn({ name: 'organization_id' })
  organization?: Organization;

  @ManyToOne(() => Member, { onDelete: 'CASCADE' })
  @JoinColumn({ name: 'user_id' })
  user?: Member;
}

import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('members')
export class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column({ unique: true }) email!: string;
  @Column({ select: false }) password!: string;
  @Column({ name: 'email_verified_at', type: Date, nullable: true }) emailVerifiedAt!: Date | null;
}

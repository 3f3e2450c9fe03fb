// Entities with what makes a `save` go wrong: versions, update dates and lists.
import 'reflect-metadata';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { captureQueries } from 'typeorm-tracing/testing';
import { openShop, type ShopOptions } from '../support';

@Entity('makers')
export class Maker {
  @PrimaryColumn('int') id: number;
  @Column('varchar', { default: '' }) name: string;
  @OneToMany(() => Gadget, (gadget) => gadget.maker) gadgets: Promise<Gadget[]>;
  @OneToMany(() => Part, (part) => part.deleting) deleted: Part[];
  @OneToMany(() => Part, (part) => part.keeping) kept: Part[];
  @ManyToMany(() => Part) @JoinTable({ name: 'maker_parts' }) parts: Part[];
}

@Entity('parts')
export class Part {
  @PrimaryColumn('int') id: number;
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Maker, (maker) => maker.deleted, { orphanedRowAction: 'delete' })
  deleting: Maker;
  @ManyToOne(() => Maker, (maker) => maker.kept, { orphanedRowAction: 'disable' }) keeping: Maker;
}

const cents = { to: (price) => price && price * 100, from: (price) => price && price / 100 };

abstract class Article {
  @PrimaryColumn('int') id: number;
  @Column('varchar') name: string;
  @Column('int', { transformer: cents }) price: number;
  @Column('simple-json', { nullable: true }) details: any;
}

@Entity('gadgets')
export class Gadget extends Article {
  @VersionColumn({ type: 'int' }) version: number;
  @Column('int', { nullable: true }) makerId: number;
  @ManyToOne(() => Maker, (maker) => maker.gadgets, { lazy: true }) maker: Promise<Maker>;
}

@Entity('widgets')
export class Widget extends Article {
  @UpdateDateColumn() updatedAt: Date;
  @ManyToOne(() => Maker, { cascade: true }) maker: Maker;
}

export const LONG_AGO = new Date('2020-02-03T04:05:06Z');

export async function openWorkshop(driver, options: ShopOptions = {}) {
  const entities = [Maker, Part, Gadget, Widget];
  const shop = await openShop(driver, {
    ...options,
    dataSource: { entities, synchronize: true, ...options.dataSource },
  });
  const [makers, parts, gadgets, widgets] = entities.map((entity) =>
    shop.dataSource.getRepository<any>(entity),
  );
  const ids = [1, 2, 3];
  const maker = { id: 1 };
  await makers.insert([maker, { id: 2 }]);
  await parts.insert(ids.map((id) => ({ id, deleting: maker, keeping: maker })));
  await makers.createQueryBuilder().relation('parts').of(1).add(ids);
  const article = { name: 'first', price: 10, details: { size: 1 } };
  await gadgets.insert(ids.map((id) => ({ id, ...article, makerId: 1 })));
  await widgets.insert(ids.map((id) => ({ id, ...article, maker, updatedAt: LONG_AGO })));
  shop.clear();
  return { ...shop, makers, parts, gadgets, widgets };
}

/** The labels of the cases that have a finding. */
export async function alarmsOf(cases: Record<string, () => unknown>, reset: () => unknown) {
  const alarms = [];
  for (const [label, work] of Object.entries(cases)) {
    if ((await captureQueries(work)).findings.length > 0) alarms.push(label);
    await reset();
  }
  return alarms;
}

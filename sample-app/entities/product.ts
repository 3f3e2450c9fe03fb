import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { OrderItem } from './order-item';
import { Review } from './review';

@Entity('products')
export class Product {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: 200, unique: true })
  name!: string;

  @Column('integer')
  priceCents!: number;

  @Column('integer')
  stock!: number;

  @OneToMany(() => Review, (review) => review.product)
  reviews!: Review[];

  @OneToMany(() => OrderItem, (item) => item.product)
  orderItems!: OrderItem[];
}

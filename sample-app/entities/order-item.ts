import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Order } from './order';
import { Product } from './product';

@Entity('order_items')
export class OrderItem {
  @PrimaryGeneratedColumn()
  id!: number;

  @Index()
  @Column('integer')
  orderId!: number;

  @ManyToOne(() => Order, (order) => order.items, { onDelete: 'CASCADE' })
  order!: Relation<Order>;

  @Column('integer')
  productId!: number;

  @ManyToOne(() => Product, (product) => product.orderItems)
  product!: Relation<Product>;

  @Column('integer')
  quantity!: number;
}

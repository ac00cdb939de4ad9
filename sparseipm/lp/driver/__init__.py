"""What runs when: the attempts, the contenders and the policy that chooses among them."""
